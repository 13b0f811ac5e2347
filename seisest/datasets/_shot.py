"""A land shot with dispersive ground roll."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_number, check_share
from seisest.datasets._gathers import checked_offsets
from seisest.datasets._models import checked_duration, make_events
from seisest.datasets._random_fields import gaussian_field
from seisest.dsp import Array

# Each mode's amplitude, least velocity over the first mode's, and frequency over the reflections'.
_MODES = (1.0, 1.0, 0.5), (0.5, 1.7, 0.8)
_ROLL_Q = 50
_N_SCATTERERS = 10
# The deviations of each receiver's log gain and of its delay in seconds, at full scattering.
_COUPLING = 0.25, 0.004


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
