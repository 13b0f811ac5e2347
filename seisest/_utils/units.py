"""Between the user's seconds and hertz, and the samples in which `dsp` counts.

Without a sample interval, times stay in samples and frequencies in cycles per sample.
"""

from math import isclose
from numbers import Real
from typing import Any, TypeVar

import numpy as np

from seisest._utils.validation import check_number, is_auto
from seisest._utils.warnings import warn
from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.spectra import dominant_period
from seisest.exceptions import SeisestWarning

Values = TypeVar("Values", float, Array)
DEPTH_PER_SECOND = 1000

# No seismic record is sampled this slowly; every one is, if its interval is given in milliseconds.
_SUSPICIOUS_DT = 0.1
# A duration of this many trace lengths was probably given in milliseconds too.
_SUSPICIOUS_LENGTHS = 3
# Sample intervals are the same if they differ by less than this share.
_INTERVAL_TOLERANCE = 1e-4


def to_seconds(samples: Values, dt: float | None) -> Values:
    return samples * _interval(dt)


def to_hertz(cycles: Values, dt: float | None) -> Values:
    return cycles / _interval(dt)


def check_dt(dt: float | None) -> None:
    """Refuse an impossible sample interval, and warn of one that looks like milliseconds."""
    if dt is not None and check_number(dt, "dt", above=0) >= _SUSPICIOUS_DT:
        warn(
            SeisestWarning,
            f"dt={dt} is in seconds. If you meant {dt} milliseconds, pass dt={dt / 1000:g}.",
        )


def is_same_interval(one: float, other: float) -> bool:
    return isclose(one, other, rel_tol=_INTERVAL_TOLERANCE)


def needed_dt(dt: float | None, what: str) -> float:
    if dt is None:
        raise ValueError(f"{what} needs dt. Pass dt, the sample interval in seconds.")
    return dt


def check_is_time(unit: str, what: str) -> None:
    if unit != "s":
        raise ValueError(
            f"{what} needs traces in time, and these are in depth ({unit}). Use the data from "
            'before its depth conversion. If they are in time, read them with unit="s" (--unit s).'
        )


def to_samples(seconds: Any, name: str, dt: float | None, n_times: float = np.inf) -> float:
    """A positive duration in seconds, as a number of samples."""
    samples = check_number(seconds, name, above=0) / _require_dt(dt, name, seconds, "seconds")
    if samples > _SUSPICIOUS_LENGTHS * n_times:
        warn(
            SeisestWarning,
            f"{name}={seconds} is in seconds, and far longer than the traces. If you meant "
            f"milliseconds, pass {name}={seconds / 1000:g}.",
        )
    return samples


def to_cycles(hertz: Any, name: str, dt: float | None) -> float:
    """A frequency in hertz, up to Nyquist, as cycles per sample."""
    frequency = check_number(hertz, name, at_least=0)
    dt = _require_dt(dt, name, hertz, "hertz")
    if frequency > NYQUIST / dt * (1 + 1e-9):
        raise ValueError(
            f"{name}={hertz} Hz is above the Nyquist frequency, {NYQUIST / dt:g} Hz for dt={dt}. "
            f"Lower {name}, or check that dt is in seconds."
        )
    return frequency * dt


def to_band(hertz: Any, dt: float | None, sizes: tuple[int, ...] = (2,)) -> tuple[float, ...]:
    """Rising frequencies in hertz, as cycles per sample."""
    is_numeric = np.ndim(hertz) == 1 and all(isinstance(corner, Real) for corner in hertz)
    if not is_numeric or len(hertz) not in sizes or list(hertz) != sorted(hertz):
        counts = " or ".join(map(str, sizes))
        raise ValueError(
            f'band must be "auto" or {counts} rising frequencies in hertz, not {hertz!r}.'
        )
    if hertz[0] == hertz[-1]:
        raise ValueError(f"band={hertz!r} has no width. Lower its start or raise its end.")
    _require_dt(dt, "band", hertz, "hertz")
    return tuple(to_cycles(corner, "band", dt) for corner in hertz)


def window_samples(
    section: Array, window: Any, n_periods: Any, dt: float | None, period: float | None = None
) -> float:
    """A window given in seconds, or "auto" for `n_periods` dominant periods of the section.

    Pass its `period` if that is known already.
    """
    periods = check_number(n_periods, "n_periods", above=0)
    if is_auto(window):
        return periods * (period or dominant_period(section))
    return to_samples(window, "window", dt, section.shape[1])


def _require_dt(dt: float | None, name: str, value: Any, unit: str) -> float:
    if dt is None:
        raise ValueError(
            f"{name}={value} is in {unit}, so it needs dt. Pass dt, the sample interval in "
            f"seconds, or leave {name} at its default."
        )
    return dt


def _interval(dt: float | None) -> float:
    return 1 if dt is None else dt
