"""A faulted line whose impedance is known, with a well on it."""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_number
from seisest.datasets._models import checked_duration
from seisest.datasets._noise import add_noise
from seisest.dsp import NYQUIST, Array
from seisest.io import Well

# The model has this many cells in a sample.
_FINE = 4
_VELOCITY = 2500.0
_TOP_IMPEDANCE = 4e6
# The power of the reflectivity rises with this power of frequency.
_BLUENESS = 0.6


def make_impedance_line(
    *,
    n_traces: int = 160,
    n_times: int = 400,
    dt: float = 0.004,
    frequency: float = 25.0,
    phase: float = 30.0,
    snr: float | None = 10.0,
    random_state: Seed = None,
) -> Bunch:
    """Folded thin beds that change along the line, cut by two faults, with a well at a quarter.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    phase : float
        Of the Ricker wavelet, in degrees.
    dt, frequency, snr, random_state
        See `make_section`. The noise lies in the signal's band.

    Returns
    -------
    Bunch
        ``data`` and ``dt``; ``clean``, without noise; ``target``, the impedance; the ``well``, and
        its ``trace``.
    """
    rng, duration = as_generator(random_state), checked_duration(n_traces, n_times, dt)
    peak = check_number(frequency, "frequency", above=0, at_most=NYQUIST / dt / 2) * dt
    times, place = np.arange(n_times * _FINE) / _FINE, np.linspace(0, 1, n_traces)[:, None]
    # The age of the rock at each cell, in samples.
    fold = np.sin(n_traces * place / 33 + rng.uniform(0, 2 * np.pi)) * (0.4 + times / n_times)
    age = times + 0.15 * n_times + 1.4 / peak * fold
    for position, lean, throw in (0.42, 0.06, 0.75), (0.78, -0.05, -0.43):
        is_beyond = n_traces * (place - position) > lean * (times - n_times / 2)
        age = age + throw / peak * is_beyond

    log = np.log(_TOP_IMPEDANCE) + 0.3 * dt * age + _thin_beds(age, rng)
    for _ in range(4):
        share = gaussian_filter1d(rng.standard_normal(n_traces + 100), 12)[:n_traces, None]
        log += 0.2 * share / np.sqrt(np.mean(share**2)) * _thin_beds(age, rng)

    cycles = fft.rfftfreq(2 * log.shape[1], 1 / _FINE)
    anti_alias = np.interp(cycles, [0.8 * NYQUIST, 0.96 * NYQUIST], [1, 0])
    spectra = anti_alias * fft.rfft(np.hstack([log, log[:, ::-1]]))
    wavelet = (cycles / peak) ** 2 * np.exp(1 - (cycles / peak) ** 2 + 1j * np.radians(phase))
    sampled = np.s_[:, : log.shape[1] : _FINE]
    clean = fft.irfft(spectra * 1j * np.pi * cycles * wavelet)[sampled]

    trace = n_traces // 4
    depth = _VELOCITY / 2 * dt * times
    checkshots = np.array([[0, 0], [_VELOCITY / 2 * duration, duration]])
    well = Well(
        depth, np.full(len(depth), 1 / _VELOCITY), np.exp(log[trace]) / _VELOCITY, checkshots
    )
    return Bunch(
        data=add_noise(clean, snr, noise="bandlimited", random_state=rng),
        clean=clean,
        target=np.exp(fft.irfft(spectra)[sampled]),
        target_kind="impedance",
        dt=dt,
        well=well,
        trace=trace,
    )


def _thin_beds(age: Array, rng: np.random.Generator) -> Array:
    """A random logarithm of impedance, as a function of age."""
    count = 2 * age.shape[1]
    steps = rng.laplace(size=count) * rng.uniform(size=count) ** 2
    # Below this frequency, in cycles per sample, the impedance does not wander further.
    corner = 0.008
    cycles = fft.rfftfreq(count, 1 / _FINE)
    shape = np.hypot(cycles, corner) ** (_BLUENESS / 2) / (1j * cycles + corner)
    series = fft.irfft(fft.rfft(steps) * shape)
    return np.interp(_FINE * age, np.arange(count), 0.1 * series / series.std())
