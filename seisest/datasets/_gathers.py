"""CMP gathers."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from sklearn.utils import Bunch

from seisest._utils import limits
from seisest._utils.validation import Seed, as_generator, check_count, check_number, check_option
from seisest.datasets._models import checked_duration, make_events
from seisest.dsp import Array

GatherTarget = Literal["velocity", "clean"]

_MULTIPLE_TIMES = (0.39, 0.93)
_MULTIPLE_AMPLITUDE = 1.5
# The phase velocities of the ground roll's modes, over the top layer's velocity.
_ROLL_VELOCITIES = (0.175, 0.275, 0.45)
# The ground roll's band, over the reflections' peak frequency.
_ROLL_BAND = (1 / 6, 1 / 2)
# The share by which its lowest frequency outruns its middle one.
_ROLL_DISPERSION = 0.15


def make_cmp_gather(
    *,
    offsets: ArrayLike | None = None,
    n_times: int = 1024,
    dt: float = 0.002,
    velocities: ArrayLike | None = None,
    n_reflectors: int = 31,
    n_multiples: int = 0,
    polarity_reversal: bool = False,
    ground_roll: float | None = None,
    frequency: float = 30.0,
    snr: float | None = 0.0,
    target: GatherTarget = "velocity",
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """Hyperbolas spread evenly down a gather, at a velocity that rises with a gentle wiggle.

    Parameters
    ----------
    offsets : array of shape (n_traces,), optional
        By default 64 of them, from 15 to 960 m.
    n_times : int
    velocities : float or array of shape (n_times,), optional
        By default 2000 to 3000 m/s, with a wiggle of 70 m/s that each seed draws anew.
    n_reflectors : int
        Their amplitudes have magnitudes from 0.4 to 1.
    n_multiples : int
        Events of amplitude 1.5 in the lower part, each with the velocity of half its time.
    polarity_reversal : bool
        Amplitudes change linearly with offset, to their negative on the farthest trace.
    ground_roll : float, optional
        Adds three dispersive modes, with this much more energy than the reflections, in dB.
    target : {"velocity", "clean"}
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q`` and ``noise``.

    Returns
    -------
    Bunch
        As from `make_events`, with ``offsets``, the ``velocities`` of each sample, and the
        primaries' zero-offset ``reflector_times``.

    Examples
    --------
    >>> from seisest.datasets import make_cmp_gather
    >>> gather = make_cmp_gather(ground_roll=15, random_state=0)
    >>> gather.data.shape, gather.target.shape
    ((64, 1024), (1024,))
    """
    check_option(target, "target", get_args(GatherTarget))
    rng = as_generator(random_state)
    offsets = checked_offsets(15.0 * np.arange(1, 65) if offsets is None else offsets)
    duration = checked_duration(len(offsets), n_times, dt)
    shares = np.arange(n_times) / n_times
    wiggle = 70 * np.sin(2 * np.pi * (shares / rng.uniform(0.34, 0.63) + rng.random()))
    profile = 2000 + 1000 * shares + wiggle if velocities is None else np.asarray(velocities, float)
    if profile.shape not in ((), shares.shape) or not (profile > 0).all():
        raise ValueError(f"velocities must be positive: one, or one for each of {n_times} samples.")
    profile = np.broadcast_to(profile, shares.shape).copy()

    count = check_count(n_reflectors, "n_reflectors", at_most=limits.REFLECTORS)
    primaries = np.linspace(0.073, 0.9375, count) + rng.uniform(-0.006, 0.006, count)
    check_count(n_multiples, "n_multiples", at_least=0, at_most=limits.REFLECTORS)
    multiples = rng.uniform(*_MULTIPLE_TIMES, n_multiples)
    amplitudes = np.r_[rng.uniform(0.4, 1, count), np.full(n_multiples, _MULTIPLE_AMPLITUDE)]
    amplitudes = (amplitudes * rng.choice([-1, 1], len(amplitudes)))[:, None]
    if polarity_reversal:
        amplitudes = amplitudes * (1 - 2 * np.abs(offsets) / np.abs(offsets).max())
    speeds = np.interp(np.r_[primaries, multiples / 2], shares, profile)
    times = np.hypot(duration * np.r_[primaries, multiples][:, None], offsets / speeds[:, None])

    options |= {"frequency": frequency, "snr": snr, "random_state": rng}
    model = make_events(times=times, amplitudes=amplitudes, n_times=n_times, dt=dt, **options)
    if ground_roll is not None:
        roll = _ground_roll(np.abs(offsets) / (profile[0] * dt), frequency * dt, n_times, rng)
        level = 10 ** (check_number(ground_roll, "ground_roll") / 20) * np.linalg.norm(model.clean)
        model.data += level / np.linalg.norm(roll) * roll
    model.update(offsets=offsets, velocities=profile, reflector_times=duration * primaries)
    if target == "velocity":
        model.update(target=profile.copy(), target_kind="velocity")
    return model


def checked_offsets(values: ArrayLike) -> Array:
    offsets = np.asarray(values, dtype=np.float64)
    if offsets.ndim != 1 or not offsets.any():
        raise ValueError("offsets must be one distance per trace, and not all zero.")
    return offsets


def _ground_roll(delays: Array, frequency: float, n_times: int, rng: np.random.Generator) -> Array:
    """`delays` are the direct wave's, in samples."""
    # Long enough for the slowest mode not to wrap around.
    n_fft = 2 * fft.next_fast_len(n_times + int(delays.max() / min(_ROLL_VELOCITIES)), real=True)
    frequencies = fft.rfftfreq(n_fft)
    position = np.interp(frequencies / frequency, _ROLL_BAND, [0, 1])
    spectra = np.zeros((len(delays), len(frequencies)), complex)
    for velocity in _ROLL_VELOCITIES:
        speeds = velocity * (1 + _ROLL_DISPERSION * (1 - 2 * position))
        spectra += np.exp(2j * np.pi * (rng.random() - np.outer(delays, frequencies / speeds)))
    return fft.irfft(spectra * np.sin(np.pi * position))[:, :n_times]
