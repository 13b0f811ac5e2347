"""Noise of several kinds at an exact signal-to-noise ratio."""

from collections.abc import Callable, Sequence
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter

from seisest._utils.validation import (
    Seed,
    as_array,
    as_generator,
    as_section,
    as_wavelet,
    check_number,
    check_option,
)
from seisest.dsp import TINY, Array
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.spectra import wavelet_spectrum
from seisest.io._containers import as_traces

NoiseKind = Literal["white", "bandlimited", "erratic", "spikes", "migrated", "footprint"]
Noise = NoiseKind | ArrayLike | Callable[[tuple[int, ...], np.random.Generator], ArrayLike]

_BURST_TRACES = 0.05
_BURST_DURATION = 0.3
_BURST_LEVEL = 10
_SPIKE_SAMPLES = 0.005
_SPIKE_LEVEL = 20


def add_noise(
    X: ArrayLike,
    snr: float | None,
    *,
    noise: Noise = "white",
    wavelet: ArrayLike | None = None,
    random_state: Seed = None,
) -> Array:
    """A copy of `X` with noise added to every sample, at exactly `snr`.

    Parameters
    ----------
    X : array of shape (n_traces, n_times), (n_times,), or of a cube
    snr : float or None
        Energy of `X` over energy of the noise, in dB. None or infinity adds nothing.
    noise : {"white", "bandlimited", "erratic", "spikes", "migrated", "footprint"}, array, function
        "white" is Gaussian. "bandlimited" has the signal's spectrum, so no frequency filter can
        remove it. "erratic" is white with bursts ten times as strong on one trace in twenty, and
        "spikes" is white with spikes twenty times as strong on one sample in 200. "migrated" is
        band-limited and smoothed across one trace, so that neighbours share it. "footprint", for
        cubes, is a periodic pattern on the map: in gain, in time and as added wavelets. An
        array is recorded noise, at the same sample interval and at least as large as `X`; each
        seed cuts its own window from it. A function is called as ``noise(shape, rng)``.
    wavelet : array, optional
        Gives band-limited noise its spectrum; by default that is estimated from `X`.
    random_state : int, Generator or RandomState, optional

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.datasets import add_noise
    >>> from seisest import metrics
    >>> clean = np.ones((4, 100))
    >>> round(metrics.snr(clean, add_noise(clean, 6, random_state=0)), 6)
    6.0
    """
    section = as_section(X)
    if isinstance(noise, str):
        check_option(noise, "noise", get_args(NoiseKind))
    if snr is None or snr == np.inf:
        return section.reshape(as_array(X).shape).copy()
    ratio = 10 ** (check_number(snr, "snr") / 20)
    if not section.any():
        raise ValueError(
            "The section is all zero, so no noise gives that snr. Check that its events lie within "
            "the record, or pass snr=None."
        )

    rng = as_generator(random_state)
    shape = as_array(X).shape
    if isinstance(noise, str):
        samples = _synthetic_noise(noise, section, shape, wavelet, rng)
    else:
        recorded = noise(shape, rng) if callable(noise) else noise
        samples = _window_of(recorded, shape, rng).reshape(section.shape)
    samples *= np.linalg.norm(section.astype(np.float64)) / (ratio * np.linalg.norm(samples))
    return (section + samples).astype(section.dtype).reshape(shape)


def _synthetic_noise(
    kind: str,
    section: Array,
    shape: tuple[int, ...],
    wavelet: ArrayLike | None,
    rng: np.random.Generator,
) -> Array:
    if kind == "footprint":
        return _footprint(section.reshape(shape), wavelet, rng).reshape(section.shape)
    if kind in ("bandlimited", "migrated"):
        samples = _bandlimited_noise(section, wavelet, rng)
    else:
        samples = rng.standard_normal(section.shape)
    if kind == "migrated":
        lateral = range(len(shape) - 1)
        samples = gaussian_filter(samples.reshape(shape), 1, axes=lateral).reshape(section.shape)
    elif kind == "erratic":
        _add_bursts(samples, rng)
    elif kind == "spikes":
        _add_spikes(samples, rng)
    return samples


def _window_of(noise: ArrayLike, shape: tuple[int, ...], rng: np.random.Generator) -> Array:
    traces = as_traces(noise, "noise")
    is_cube = len(shape) == 3 and traces.geometry.grid
    recorded = traces.array if is_cube else traces.samples
    wanted = shape if is_cube else (int(np.prod(shape[:-1])), shape[-1])
    spare = np.subtract(recorded.shape, wanted)
    if spare.min() < 0:
        raise ValueError(
            f"noise has shape {recorded.shape}, and the data needs {wanted}. Give a larger record, "
            "with time last, or use fewer traces and samples."
        )
    corner = rng.integers(spare + 1)
    window = recorded[*map(slice, corner, corner + wanted)].astype(float)
    if not window.any():
        raise ValueError("noise is all zero where it was cut. Give a record without dead parts.")
    return window


def _bandlimited_noise(
    section: Array, wavelet: ArrayLike | None, rng: np.random.Generator
) -> Array:
    n_traces, n_times = section.shape
    # Drawn twice as long, so that a trace's end does not continue into its start.
    frequencies = fft.rfftfreq(2 * n_times)
    if wavelet is None:
        spectrum = estimate_spectrum(section)
        amplitude = np.interp(frequencies, spectrum.frequencies, np.sqrt(spectrum.total))
    else:
        amplitude = np.abs(wavelet_spectrum(as_wavelet(wavelet), frequencies))
    white = rng.standard_normal((n_traces, 2 * n_times))
    return fft.irfft(fft.rfft(white) * amplitude)[:, :n_times]


def _footprint(cube: Array, wavelet: ArrayLike | None, rng: np.random.Generator) -> Array:
    """From lines of sources and of receivers that lie three to eight bins apart."""
    if cube.ndim != 3:
        raise ValueError(
            'noise="footprint" is a pattern on a map, so it needs a cube. For a line, use '
            '"migrated".'
        )
    x, y = np.indices(cube.shape[:2])[..., None] / rng.integers(3, 9, (2, 1, 1, 1))
    phases = rng.random((3, 3, 1, 1, 1))
    gain, shift, added = np.cos(2 * np.pi * (np.array([x, y, x + y]) + phases)).sum(axis=1)
    wavelets = _bandlimited_noise(cube.reshape(-1, cube.shape[2]), wavelet, rng)[0]
    parts = gain * cube, shift * np.diff(cube, append=cube[..., -1:]), added * wavelets
    fade = np.exp(-2 * np.linspace(0, 1, cube.shape[2]))
    return fade * sum(part / (np.linalg.norm(part) + TINY) for part in parts)


def _add_bursts(samples: Array, rng: np.random.Generator) -> None:
    n_traces, n_times = samples.shape
    duration = max(1, round(_BURST_DURATION * n_times))
    for trace in rng.choice(n_traces, max(1, round(_BURST_TRACES * n_traces)), replace=False):
        start = rng.integers(n_times - duration + 1)
        samples[trace, start : start + duration] += _BURST_LEVEL * rng.standard_normal(duration)


def _add_spikes(samples: Array, rng: np.random.Generator) -> None:
    n_spikes = max(1, round(_SPIKE_SAMPLES * samples.size))
    places = rng.choice(samples.size, n_spikes, replace=False)
    samples.flat[places] += _SPIKE_LEVEL * rng.choice([-1, 1], n_spikes)


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def gaussian_field(
    rng: np.random.Generator, shape: Sequence[int], lengths: Sequence[float]
) -> Array:
    """White noise, smoothed by a Gaussian of `lengths` samples, with unit variance everywhere."""
    bases = [_gaussians(n, length) for n, length in zip(shape, lengths, strict=True)]
    sizes = [n if basis is None else basis.shape[1] for n, basis in zip(shape, bases, strict=True)]
    field = rng.standard_normal(sizes, np.float32)
    for axis, basis in enumerate(bases):
        if basis is not None:
            field = np.moveaxis(np.tensordot(basis, field, (1, axis)), 0, axis)
    return field


def _gaussians(n_samples: int, length: float) -> Array | None:
    """Each column is one Gaussian, and each row has unit norm. None stands for no smoothing."""
    if length < 0.3:
        return None
    centres = max(length, 1) * np.arange(-3, n_samples / max(length, 1) + 3)
    basis = np.exp(-0.5 * ((np.arange(n_samples)[:, None] - centres) / length) ** 2)
    # Subnormal numbers would slow the products down.
    basis[basis < 1e-6] = 0
    return (basis / np.linalg.norm(basis, axis=1, keepdims=True)).astype(np.float32)
