"""Synthetic gathers: one CMP gather, a line of them, and a land shot."""

from typing import Any, Literal, get_args

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft
from sklearn.utils import Bunch

from seisest._utils import limits
from seisest._utils.validation import (
    Seed,
    as_generator,
    check_count,
    check_number,
    check_option,
    check_share,
    check_size,
)
from seisest.datasets._models import checked_duration, make_events, make_layers
from seisest.datasets._noise import gaussian_field
from seisest.dsp import Array
from seisest.io import Section

GatherTarget = Literal["velocity", "clean"]

_MULTIPLE_TIMES = (0.39, 0.93)
_MULTIPLE_AMPLITUDE = 1.5
# The phase velocities of the ground roll's modes, over the top layer's velocity.
_ROLL_VELOCITIES = (0.175, 0.275, 0.45)
# The ground roll's band, over the reflections' peak frequency.
_ROLL_BAND = (1 / 6, 1 / 2)
# The share by which its lowest frequency outruns its middle one.
_ROLL_DISPERSION = 0.15

# Each mode's amplitude, least velocity over the first mode's, and frequency over the reflections'.
_MODES = (1.0, 1.0, 0.5), (0.5, 1.7, 0.8)
_ROLL_Q = 50
_N_SCATTERERS = 10
# The deviations of each receiver's log gain and of its delay in seconds, at full scattering.
_COUPLING = 0.25, 0.004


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


def make_cmp_line(
    *,
    n_gathers: int = 24,
    offsets: ArrayLike | None = None,
    n_times: int = 500,
    dt: float = 0.004,
    frequency: float = 25.0,
    snr: float | None = -5.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """CMP gathers over the layers of `make_layers`, whose target is their clean stack.

    The velocity rises from about 2000 to 3000 m/s, with a wiggle that drifts along the line. The
    target is what zero offset would record, so NMO stretch counts as an error too.

    Parameters
    ----------
    n_gathers, n_times : int
    offsets : array of shape (fold,), optional
        Of each gather, rounded to whole metres. By default 24 of them, from 50 to 1200 m.
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise`` and ``target_scale``.

    Returns
    -------
    Bunch
        ``data`` and ``clean`` are Sections with ``CDP`` and ``offset`` headers. ``target`` and the
        true ``velocities`` have shape ``(n_gathers, n_times)``.

    Examples
    --------
    >>> from seisest.datasets import make_cmp_line
    >>> line = make_cmp_line(n_gathers=3, random_state=0)
    >>> line.data.shape, line.target.shape
    ((72, 500), (3, 500))
    """
    rng = as_generator(random_state)
    spread = checked_offsets(50 * np.arange(1, 25) if offsets is None else offsets).round()
    check_size(check_count(n_gathers, "n_gathers") * len(spread), n_times)
    options |= {"n_times": n_times, "dt": dt, "frequency": frequency, "random_state": rng}
    stack = make_layers(n_traces=n_gathers, snr=None, **options)
    # Any moveout takes the last sample beyond the record, so no stack holds it.
    stack.target[:, -1] = 0
    phases = rng.random() + np.arange(n_gathers) / 200

    def velocity(times: np.ndarray) -> np.ndarray:
        """`times` have a column for each gather."""
        shares = times / (n_times * dt)
        return 2000 + 1000 * shares + 70 * np.sin(2 * np.pi * (2 * shares + phases))

    arrivals = np.hypot(stack.times[..., None], spread / velocity(stack.times)[..., None])
    is_recorded = stack.times > 0
    amplitudes = (stack.amplitudes * is_recorded).repeat(len(spread), axis=1)
    times = arrivals.reshape(amplitudes.shape)
    gathers = make_events(times=times, amplitudes=amplitudes, snr=snr, **options)
    cdps, distances = np.meshgrid(np.arange(1, n_gathers + 1), spread.astype(int), indexing="ij")
    headers = pd.DataFrame({"CDP": cdps.ravel(), "offset": distances.ravel()})
    data, clean = (Section(x, dt, headers=headers.copy()) for x in (gathers.data, gathers.clean))
    truth = {"target": stack.target, "velocities": velocity(dt * np.arange(n_times)[:, None]).T}
    return Bunch(data=data, clean=clean, target_kind=stack.target_kind, dt=dt, **truth)


def make_shot_gather(
    *,
    offsets: ArrayLike | None = None,
    n_times: int = 600,
    dt: float = 0.004,
    ground_roll: float | None = 15.0,
    roll_velocity: float = 300.0,
    scattering: float = 0.0,
    frequency: float = 25.0,
    snr: float | None = 20.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """Dense, gently dipping reflections under two dispersive modes of ground roll.

    Parameters
    ----------
    offsets : array of shape (n_traces,), optional
        By default a split spread of 64 traces, 25 m apart, on which the roll is aliased.
    n_times : int
    ground_roll : float or None
        The roll's energy over the reflections', in dB.
    roll_velocity : float
        The phase velocity of the roll's highest frequencies. Its lowest are twice as fast.
    scattering : float
        From 0 to 1. It adds roll that is scattered back, and uneven coupling of the receivers.
    dt, frequency, snr, random_state, **options
        See `make_section`. The SNR is that of the random noise.

    Returns
    -------
    Bunch
        As from `make_events`, with ``offsets``, the ``roll``, and the stacking ``velocities``,
        which rise from 2000 to 3000 m/s. The target is the reflections.

    Examples
    --------
    >>> from seisest.datasets import make_shot_gather
    >>> make_shot_gather(scattering=0.5, random_state=0).data.shape
    (64, 600)
    """
    rng = as_generator(random_state)
    offsets = checked_offsets(25.0 * np.r_[-32:0, 1:33] if offsets is None else offsets)
    duration = checked_duration(len(offsets), n_times, dt)
    count = int(check_number(frequency, "frequency", above=0) * duration) + 1
    shares = rng.uniform(0.06, 1, (count, 1))
    delays = offsets / (2000 + 1000 * shares)
    times = np.hypot(duration * shares + rng.normal(0, 0.05, shares.shape) * delays, delays)
    options |= {"n_times": n_times, "dt": dt, "frequency": frequency, "snr": snr}
    amplitudes = rng.laplace(size=shares.shape)
    shot = make_events(times=times, amplitudes=amplitudes, random_state=rng, **options)

    check_number(roll_velocity, "roll_velocity", above=0)
    n_fft = 2 * fft.next_fast_len(4 * n_times, real=True)
    ratios = fft.rfftfreq(n_fft, dt) / frequency
    cycles = offsets * frequency / roll_velocity
    spectra = _roll_spectra(cycles, ratios, check_share(scattering, "scattering"), rng)
    gains, lags = scattering * np.c_[_COUPLING].T * rng.standard_normal((2, len(offsets)))
    spectra *= np.exp(gains[:, None] - 2j * np.pi * frequency * np.outer(lags, ratios))
    roll = fft.irfft(spectra)[:, :n_times]
    level = 0 if ground_roll is None else 10 ** (check_number(ground_roll, "ground_roll") / 20)
    roll *= level * np.linalg.norm(shot.clean) / np.linalg.norm(roll)
    velocities = 2000 + 1000 * np.arange(n_times) / n_times
    shot.update(data=shot.data + roll, roll=roll, offsets=offsets, velocities=velocities)
    return shot


def _roll_spectra(
    positions: Array, ratios: Array, scattering: float, rng: np.random.Generator
) -> Array:
    """`positions` count wavelengths, and `ratios` are frequencies over the reflections' peak."""

    def wave(distances: Array, mode: tuple[float, float, float]) -> Array:
        amplitude, slowest, peak = mode
        velocities = slowest * (1 + 1 / (1 + (ratios / peak) ** 2))
        cycles = np.outer(np.abs(distances), ratios / velocities)
        source = amplitude * (ratios / peak) ** 3 * np.exp(-1.5 * (ratios / peak) ** 2)
        travel = np.exp(2j * np.pi * (rng.random() - cycles) - np.pi * cycles / _ROLL_Q)
        return source * travel / np.sqrt(np.abs(distances)[:, None] + 4)

    # The velocity of the ground changes along the spread.
    reach = np.abs(positions).max()
    change = np.cumsum(1 + (0.01 + 0.1 * scattering) * gaussian_field(rng, [401], [8]))
    paths = (
        np.interp(positions, np.linspace(-reach, reach, 401), change - change[200]) * reach / 200
    )
    spectra = wave(paths, _MODES[0]) + wave(paths, _MODES[1])
    for along, aside in reach * rng.uniform(-0.6, 0.6, (_N_SCATTERERS, 2)) * [1, 0.3]:
        distances = np.hypot(along, aside) + np.hypot(positions - along, aside)
        spectra += 0.2 * scattering * rng.normal() * wave(distances, _MODES[0])
    return spectra
