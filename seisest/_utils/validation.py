"""Checks on what users pass in. Each error names the cause and the cure."""

from collections.abc import Collection
from contextlib import suppress
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from seisest._utils import limits, xarrays
from seisest.dsp import Array

Seed: TypeAlias = int | np.random.Generator | np.random.RandomState | None
Phase = Literal["zero", "minimum"]


def check_finite(section: Array, name: str = "X") -> None:
    """Refuse NaN and infinity, saying where the first one is."""
    finite = np.isfinite(section)
    if finite.all():
        return
    trace, sample = np.unravel_index(finite.argmin(), finite.shape)
    kind = "NaN" if np.isnan(section[trace, sample]) else "infinity"
    raise ValueError(
        f"{name} contains {kind} at trace {trace}, sample {sample} (counted from 0); "
        f"{np.count_nonzero(~finite)} of its samples are not finite. Repair them, or zero them "
        f"with numpy.nan_to_num({name}, posinf=0, neginf=0)."
    )


def as_array(values: Any) -> Array:
    """With time on its last axis, if its holder says which that is."""
    return xarrays.samples_of(values) if xarrays.is_data_array(values) else np.asarray(values)


def as_section(values: ArrayLike, name: str = "X") -> Array:
    """Finite floats, ``(n_traces, n_times)``. A 1-D array is one trace, and a cube all of its."""
    section = np.atleast_2d(as_array(values))
    if section.ndim == 3 and section.size:
        section = section.reshape(-1, section.shape[2])
    if section.dtype.kind not in "biuf":
        raise TypeError(
            f"{name} must be an array of real numbers, not {type(values).__name__} of dtype "
            f"{section.dtype}. Of a synthetic, pass its .data."
        )
    if section.ndim != 2 or section.size == 0:
        raise ValueError(
            f"{name} must have shape (n_traces, n_times) or (n_inlines, n_crosslines, n_times), "
            f"and at least one sample, not {section.shape}."
        )
    check_finite(section, name)
    return section if section.dtype == np.float32 else section.astype(np.float64, copy=False)


def require_target(y: object) -> None:
    if y is None:
        raise ValueError(
            "Scoring requires y to be passed, but the target y is None. Give the section that a "
            "perfect method would return, such as a synthetic's .target."
        )


def as_target(values: ArrayLike, shape: tuple[int, ...], name: str = "y") -> Array:
    """The target for a section of this shape. A 1-D target is a trace, or a value per trace."""
    require_target(values)
    target = as_array(values).astype(np.float64, copy=False)
    if target.ndim == 3 and (target.shape[0] * target.shape[1], target.shape[2]) == shape:
        target = target.reshape(shape)
    if target.shape == shape[:1] != shape[1:]:
        target = target[:, None]
    elif target.shape not in (shape, shape[1:]):
        raise ValueError(
            f"{name} has shape {target.shape} but the section has shape {shape}. Give a target of "
            "the same shape, with a row for each trace."
        )
    return as_section(np.broadcast_to(target, shape), name)


def as_pair(target: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    """A metric's two arguments, as float64 sections of one shape."""
    output = as_section(estimate, "estimate").astype(np.float64)
    if np.ndim(target) == np.ndim(estimate) == 3:
        shapes = [as_array(cube).shape for cube in (target, estimate)]
        if shapes[0] != shapes[1]:
            raise ValueError(
                "target has shape {} and estimate has {}. Pass the same traces.".format(*shapes)
            )
    if np.ndim(estimate) == 1:
        target = np.atleast_2d(target)
    return as_target(target, output.shape, "target"), output


def as_weights(values: ArrayLike | None, count: int, what: str = "traces") -> Array:
    """One weight for each trace or sample; ones by default."""
    weights = np.ones(count) if values is None else np.asarray(values, dtype=np.float64)
    if weights.shape != (count,) or not ((weights >= 0).all() and 0 < weights.sum() < np.inf):
        raise ValueError(
            f"sample_weight must hold one finite weight for each of the {count} {what}: none "
            "negative, and not all zero."
        )
    return weights


def find_wavelet(name: str) -> Any:
    """The orthogonal wavelet of PyWavelets with this name."""
    import pywt

    with suppress(ValueError, TypeError, AttributeError):
        if (wavelet := pywt.Wavelet(name)).orthogonal:
            return wavelet
    raise ValueError(
        f'wavelet must name an orthogonal wavelet of PyWavelets, such as "db2", not {name!r}.'
    )


def as_wavelet(values: ArrayLike | None) -> Array:
    """A finite 1-D float64 array that is not all zero."""
    wavelet = np.asarray(values)
    if wavelet.dtype.kind not in "iuf" or wavelet.ndim != 1:
        raise ValueError(
            "wavelet must be a 1-D array of samples, such as datasets.ricker(30, dt=0.002); got "
            f"{type(values).__name__} of shape {wavelet.shape}."
        )
    if not (np.isfinite(wavelet).all() and wavelet.any()):
        raise ValueError("wavelet must be finite and not all zero. Check how it was made.")
    return wavelet.astype(np.float64)


def as_centred_wavelet(values: ArrayLike, phase: Phase = "zero") -> Array:
    """A wavelet of odd length about time zero, which is its first sample if it looks causal."""
    wavelet = as_wavelet(values)
    middle = len(wavelet) // 2
    centre = np.average(np.arange(len(wavelet)), weights=wavelet**2)
    if centre < (middle if phase == "minimum" else middle / 2):
        return np.pad(wavelet, (len(wavelet) - 1, 0))
    return np.pad(wavelet, (0, 1 - len(wavelet) % 2))


def as_generator(random_state: Seed) -> np.random.Generator:
    if isinstance(random_state, np.random.RandomState):
        random_state = random_state.randint(2**31 - 1)
    return np.random.default_rng(random_state)


def is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def check_number(
    value: Any,
    name: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> float:
    """A finite number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise TypeError(f"{name} must be a number, not {value!r}.")
    number = float(value)
    if not np.isfinite(number):
        raise ValueError(f"{name} must be finite, not {value}.")
    if above is not None and number <= above:
        raise ValueError(f"{name} must be greater than {above:g}, not {value}.")
    if at_least is not None and number < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, not {value}.")
    if at_most is not None and number > at_most:
        raise ValueError(f"{name} must be at most {at_most:,.12g}, not {value}.")
    return number


def check_share(value: Any, name: str) -> float:
    """A number from 0 to 1."""
    if not 0 <= check_number(value, name) <= 1:
        raise ValueError(f"{name} is a share, from 0 to 1, not {value}.")
    return float(value)


def check_count(value: Any, name: str, *, at_least: int = 1, at_most: int | None = None) -> int:
    """A whole number within the bounds."""
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be a whole number, not {value!r}.")
    check_number(value, name, at_least=at_least, at_most=at_most)
    return int(value)


def check_decibels(value: Any, name: str) -> float:
    return check_number(value, name, at_least=-limits.DECIBELS, at_most=limits.DECIBELS)


def check_size(n_traces: Any, n_times: Any) -> None:
    """Refuse a synthetic section that would be too large to make."""
    count = check_count(n_traces, "n_traces") * check_count(n_times, "n_times")
    check_count(count, "n_traces x n_times", at_most=limits.SAMPLES)


def check_option(value: Any, name: str, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}.")


def suggest(name: str, known: Collection[str]) -> str:
    """The nearest known name as a question, or else all of them."""
    by_lower = {other.lower(): other for other in known}
    close = [other for other in known if other.endswith(f"__{name}")]
    close += [other for other in known if len(name) > 2 and other.lower().startswith(name.lower())]
    close += [by_lower[other] for other in get_close_matches(name.lower(), by_lower, n=1)]
    return f"Did you mean {close[0]!r}?" if close else f"The choices are {', '.join(known)}."


def check_flag(value: Any, name: str) -> None:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
