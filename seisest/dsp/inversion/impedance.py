"""From a stack to the logarithm of impedance, with the wavelet, the prior and the noise of a tie.

Frequencies are in cycles per sample.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly
from scipy.signal.windows import tukey

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.spectra import padded_length
from seisest.dsp.core.wavelets import wavelet_spectrum
from seisest.dsp.denoising import like_neighbours
from seisest.dsp.inversion.tie import Tie
from seisest.dsp.inversion.warping import FINE

# These are shares of the dominant frequency.
# The log's low frequencies give way to the seismic ones between these two.
_CROSSOVER = np.array([0.1, 0.17])
# The log's reflectivity is fitted by a power law between these two.
_PRIOR_BAND = np.array([0.3, 3.0])
# Spectra are smoothed by a Gaussian with this deviation.
_SMOOTHING = 0.2
# A trace's abrupt ends hold all frequencies, so none may be lifted without bound.
_MIN_MISFIT = 1e-5


@dataclass(frozen=True)
class Spectra:
    """Power spectra of some times of a trace, on the grid that its filters use."""

    n_times: int
    period: float

    @property
    def frequencies(self) -> Array:
        return fft.rfftfreq(padded_length(self.n_times))

    def power(self, traces: Array, times: Array, smoothing: float = _SMOOTHING) -> Array:
        """White noise reads its variance. Each run of `times` is tapered."""
        taper = np.zeros(self.n_times)
        for run in np.split(times, np.flatnonzero(np.diff(times) > 1) + 1):
            taper[run] = tukey(len(run) + 2, min(1, 1.5 * self.period / len(run)))[1:-1]
        power = np.abs(self.of(traces * taper)) ** 2 / (taper @ taper)
        return gaussian_filter1d(
            power, smoothing / self.period / self.frequencies[1], mode="mirror"
        )

    def of(self, traces: Array) -> Array:
        return fft.rfft(traces, padded_length(self.n_times))

    def traces_of(self, spectra: Array) -> Array:
        return fft.irfft(spectra)[..., : self.n_times]


@dataclass(frozen=True)
class BedSmoother:
    """Pulls each trace towards its neighbours along the beds, as far as the noise warrants."""

    spectra: Spectra
    noise: Array
    variances: Array | None
    """The noise's variance at each time; None if there are too few traces to measure it."""
    own_share: Array
    """At each frequency, the share that a trace keeps of its difference from its neighbours."""

    @classmethod
    def measure(cls, cube: Array, times: Array, period: float) -> Self:
        spectra = Spectra(cube.shape[2], period)
        zeros = np.zeros(len(spectra.frequencies))
        if not len(rough := like_neighbours.unshared_parts(cube, period)):
            return cls(spectra, zeros, None, 1 + zeros)
        noise = np.median(spectra.power(rough, times), axis=0)
        variances = like_neighbours.variance_by_time(rough, period)
        differences = (cube - like_neighbours.predicted(cube, period, variances))[cube.any(axis=2)]
        own_share = 1 - noise / (spectra.power(differences, times).mean(axis=0) + TINY)
        least = 1 / (1 + like_neighbours.count_neighbours(cube.shape))
        return cls(spectra, noise, variances, own_share.clip(least, 1))

    def smoothed_spectra(self, cube: Array) -> Array:
        if self.variances is None:
            return self.spectra.of(cube)
        guess = like_neighbours.predicted(cube, self.spectra.period, self.variances)
        own = self.own_share.astype(np.float32) * self.spectra.of(cube - guess)
        return self.spectra.of(guess) + own


def inversion_response(tie: Tie, trace: Array, times: Array, smoother: BedSmoother) -> Array:
    """The Wiener filter from smoothed traces to the logarithm of impedance, without its lows.

    `trace` is the one that was tied, and only its `times` are looked at.
    """
    spectra, synthetic = smoother.spectra, tie.synthetic
    frequencies = spectra.frequencies
    gain = synthetic[times] @ trace[times] / (synthetic[times] @ synthetic[times] + TINY)
    wavelet = gain * wavelet_spectrum(tie.wavelet, frequencies)
    prior = _power_law(spectra.power(tie.reflectivity, times), frequencies, spectra.period)
    unexplained = spectra.power(trace - gain * synthetic, times, 2 * _SMOOTHING)
    misfit = (unexplained - smoother.noise).clip(min=0) + smoother.own_share * smoother.noise
    signal = np.abs(wavelet) ** 2 * prior
    to_reflectivity = wavelet.conj() * prior / (signal + misfit + _MIN_MISFIT * signal.max() + TINY)
    # A reflection coefficient is half the slope of the logarithm of impedance.
    integral = 1 / (1j * np.pi * frequencies.clip(min=frequencies[1]))
    seismic_share = np.interp(frequencies, _CROSSOVER / spectra.period, [0, 1])
    return (to_reflectivity * integral * seismic_share).astype(np.complex64)


def integrated(reflectivity: Array) -> Array:
    """The logarithm of impedance, less a constant. A running sum would be half a sample early."""
    fine = resample_poly(reflectivity, FINE, 1)
    return 2 * cumulative_trapezoid(fine, dx=1 / FINE, initial=0)[::FINE]


def low_frequencies(log: Array, period: float) -> Array:
    """What `inversion_response` leaves out."""
    return mirrored_band_pass(log, _CROSSOVER / period, [1, 0])


def mirrored_band_pass(series: Array, corners: Array, gains: list[int]) -> Array:
    """The ends are mirrored, so that a trend leaves no step."""
    frequencies = np.linspace(0, NYQUIST, series.shape[-1], endpoint=False)
    return fft.idct(fft.dct(series) * np.interp(frequencies, corners, gains))


def _power_law(power: Array, frequencies: Array, period: float) -> Array:
    """The earth's reflectivity is blue: its power rises with frequency."""
    low, high = np.minimum(_PRIOR_BAND / period, 0.8 * NYQUIST)
    band = (frequencies > low) & (frequencies < high)
    logs = np.log(frequencies[band]), np.log(power[band] + TINY)
    exponent = np.polyfit(*logs, 1, w=frequencies[band] ** -0.5)[0].clip(0, 1.5)
    law = frequencies.clip(min=frequencies[1]) ** exponent
    return law * np.mean(power[band] / law[band])
