"""Random signal and noise with the local character of a section's own.

The section is split by a denoiser. Its output alone would be too tidy a truth, and one that the
same denoiser finds too easily, so what it cannot be sure of is drawn at random: if `signal` is a
Wiener estimate, the true signal differs from it by a power of ``Re(signal conj(noise))`` in every
cell. Sections here have unit rms.
"""

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter, gaussian_filter1d
from scipy.signal.windows import tukey

from seisest.dsp import Array
from seisest.dsp.fk import filter_fk
from seisest.dsp.mutes import live_rms
from seisest.dsp.signal_noise import Spectrum, estimate_spectrum
from seisest.dsp.spectra import padded_length, span_tapers
from seisest.dsp.stft import STFT, frame_length
from seisest.dsp.wavelets import wavelet_from_spectrum

# Patches in which spectra are measured, in dominant periods and in traces.
_PATCH_PERIODS, _PATCH_TRACES = 5, 32
# The noise's spectrum is averaged over Gaussians of this many traces, frames and bins.
_NOISE_SMOOTHING = (12, 2, 0.7)
# The random phase changes over this share of the dominant frequency, by this many radians. Faster
# or more would smear isolated events.
_PHASE_SCALE, _PHASE_SPREAD = 0.4, 0.8
# The drawn signal is trusted to be reflections above these shares of the noise's power and of its
# own peak. Below, it is mostly what the denoiser let through.
_TRUSTED_SNR, _TRUSTED_LEVEL = 0.15, 1e-3
# Dominant periods of the wavelet on each side of time zero.
_WAVELET_PERIODS = 6
_TINY = 1e-30


def draw_signal(signal: Array, noise: Array, period: float, rng: np.random.Generator) -> Array:
    """New waveforms on the same dips, faults and amplitudes."""
    stft = _stft(period, signal.shape[1])

    def colour(planes: list[Array], weights: Array, _: slice) -> Array:
        white, known, rest = planes
        power = gaussian_filter((known * rest.conj()).real, 0.7, mode=("wrap", "mirror", "mirror"))
        return white * np.sqrt(power.clip(min=0)) / np.linalg.norm(weights)

    doubt = filter_fk(
        [rng.standard_normal(signal.shape), signal, noise], stft, _PATCH_TRACES, colour
    )

    n_fft = padded_length(signal.shape[1])
    phase = gaussian_filter1d(rng.standard_normal(n_fft // 2 + 1), _PHASE_SCALE * n_fft / period)
    phase = _PHASE_SPREAD * (phase - phase.mean()) / (phase.std() + _TINY) + rng.uniform(
        0, 2 * np.pi
    )
    # The mirror image spares the ends a step, which the random phase would spread.
    mirrored = np.pad(signal + doubt, ((0, 0), (0, n_fft - signal.shape[1])), mode="symmetric")
    return fft.irfft(fft.rfft(mirrored) * np.exp(1j * phase))[:, : signal.shape[1]]


def draw_noise(
    signal: Array, noise: Array, live: Array, period: float, rng: np.random.Generator
) -> Array:
    """Gaussian noise whose level and colour vary over the section as those of `noise` do."""
    stft = _stft(period, noise.shape[1])
    # What was removed lacks the noise that the denoiser kept; its product with the data does not.
    power = (stft.forward(noise) * stft.forward(signal + noise).conj()).real
    exposure = stft.frames(live).mean(axis=-1, keepdims=True)
    power, exposure = (gaussian_filter(x, _NOISE_SMOOTHING) for x in (power, exposure))
    white = stft.forward(rng.standard_normal(noise.shape))
    return stft.inverse(white * np.sqrt(power.clip(min=0) / (exposure + 1e-3)), noise.shape[1])


def factorise(signal: Array, data: Spectrum, data_rms: float) -> tuple[Array, Array]:
    """A zero-phase wavelet with a peak of 1, and a white reflectivity, that together give `signal`.

    Outside the signal's band the reflectivity is its harmonics, which follow the same events.
    """
    n_times, n_fft = signal.shape[1], 2 * (len(data.total) - 1)
    own = live_rms(signal) ** 2 * estimate_spectrum(signal).total
    noise, measured = data_rms**2 * data.noise, data_rms**2 * data.signal
    # The denoiser drops signal that is weak but still measurable over the whole section.
    power = np.maximum(own / (1 + (_TRUSTED_SNR * noise / own) ** 2), measured) + _TINY
    floor = np.maximum(_TRUSTED_SNR * noise, _TRUSTED_LEVEL * power.max())
    inverse = np.sqrt(power / (power**2 + floor**2)).clip(max=1 / np.sqrt(own))

    mirrored = np.pad(signal, ((0, 0), (0, n_fft - n_times)), mode="symmetric")
    # Dividing by the envelope's trend keeps the decay of amplitudes from being squared as well.
    trend = np.sqrt(
        gaussian_filter(mirrored**2, (8, 2 * data.period)) + 0.1 * np.mean(signal**2) + _TINY
    )
    edges = span_tapers(signal, min(0.1, 2 * data.period / n_times))
    harmonics = mirrored * np.abs(mirrored) / trend * np.pad(edges, ((0, 0), (0, n_fft - n_times)))
    level = live_rms(harmonics) ** 2 * estimate_spectrum(harmonics[:, :n_times]).total
    # Harmonics have next to nothing below the band, and must not be raised without bound there.
    level[: level.argmax()] = level[: level.argmax()].clip(min=0.03 * level.max())
    missing = np.sqrt((1 - own * inverse**2).clip(min=0) / level.clip(min=1e-8 * level.max()))
    # A quarter turn makes the two parts add in power, not in amplitude.
    spectra = fft.rfft(mirrored) * inverse + 1j * fft.rfft(harmonics) * missing

    half_length = min(round(_WAVELET_PERIODS * data.period), n_times // 2)
    wavelet = wavelet_from_spectrum(np.sqrt(power), half_length) * tukey(2 * half_length + 1, 0.8)
    return wavelet / wavelet.max(), wavelet.max() * fft.irfft(spectra)[:, :n_times]


def _stft(period: float, n_times: int) -> STFT:
    return STFT(frame_length(_PATCH_PERIODS * period, n_times))
