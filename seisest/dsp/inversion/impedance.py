"""From a stack to the logarithm of impedance, with the wavelet, the prior and the noise of a tie.

Frequencies are in cycles per sample.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly
from scipy.signal.windows import tukey

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.spectra import padded_length, wavelet_spectrum
from seisest.dsp.denoising.along_beds import (
    count_neighbours,
    predicted,
    unshared_parts,
    variance_by_time,
)
from seisest.dsp.inversion.tie import FINE, Tie

# These are shares of the dominant frequency.
# The seismic frequencies set in between these two.
_CROSSOVER = np.array([0.1, 0.17])
# A background fills in what the seismic data lacks, up to these two.
_BACKGROUND_TOP = np.array([0.2, 0.4])
# Up to there, a short wavelet's spectrum is uncertain by this share of its peak.
_LOW_UNCERTAINTY = 0.1
# The log's reflectivity is fitted by a power law between these two.
_PRIOR_BAND = np.array([0.3, 3.0])
# Spectra are smoothed by a Gaussian with this deviation.
_SMOOTHING = 0.2
# A trace's abrupt ends hold all frequencies, so none may be lifted without bound.
_MIN_MISFIT = 1e-5
_MAX_LIFT = 1.5


@dataclass(frozen=True)
class Spectra:
    """Power spectra of some times of a trace, on the grid that its filters use."""

    n_times: int
    period: float

    @property
    def frequencies(self) -> Array:
        return fft.rfftfreq(padded_length(self.n_times))

    @property
    def lows(self) -> Array:
        """From 1 at the frequencies that a background may give, to 0 above them."""
        return np.interp(self.frequencies, _BACKGROUND_TOP / self.period, [1, 0])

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
        if not len(rough := unshared_parts(cube, period)):
            return cls(spectra, zeros, None, 1 + zeros)
        noise = np.median(spectra.power(rough, times), axis=0)
        variances = variance_by_time(rough, period)
        differences = (cube - predicted(cube, period, variances))[cube.any(axis=2)]
        own_share = 1 - noise / (spectra.power(differences, times).mean(axis=0) + TINY)
        least = 1 / (1 + count_neighbours(cube.shape))
        return cls(spectra, noise, variances, own_share.clip(least, 1))

    def smoothed_spectra(self, cube: Array) -> Array:
        if self.variances is None:
            return self.spectra.of(cube)
        guess = predicted(cube, self.spectra.period, self.variances)
        own = self.own_share.astype(np.float32) * self.spectra.of(cube - guess)
        return self.spectra.of(guess) + own


class Evidence(NamedTuple):
    """A tie and its trace. Only the `times` are looked at."""

    tie: Tie
    trace: Array
    times: Array


@dataclass(frozen=True)
class Inverse:
    """The Wiener filter from smoothed traces to the logarithm of impedance, without its lows."""

    spectra: Spectra
    response: Array
    resolution: Array
    """At each frequency, the share of the true logarithm that the filter gives back."""

    @classmethod
    def of(cls, wells: Sequence[Evidence], smoother: BedSmoother, has_good_lows: bool) -> Self:
        """With `has_good_lows`, the filter leaves more of its least certain band to those."""
        spectra, frequencies = smoother.spectra, smoother.spectra.frequencies
        wavelet, lengths = _shared_wavelet(wells, frequencies), [len(x.times) for x in wells]
        priors, unexplained = [], []
        for tie, trace, times in wells:
            synthetic = spectra.traces_of(wavelet * spectra.of(tie.reflectivity))
            priors.append(spectra.power(tie.reflectivity, times))
            unexplained.append(spectra.power(trace - synthetic, times, 2 * _SMOOTHING))
        prior = _power_law(np.average(priors, 0, lengths), frequencies, spectra.period)
        misfit = (np.average(unexplained, 0, lengths) - smoother.noise).clip(min=0)
        signal = np.abs(wavelet) ** 2 * prior
        misfit += smoother.own_share * smoother.noise + _MIN_MISFIT * signal.max() + TINY
        if has_good_lows:
            misfit += spectra.lows * prior * (_LOW_UNCERTAINTY * np.abs(wavelet).max()) ** 2
        seismic_share = np.interp(frequencies, _CROSSOVER / spectra.period, [0, 1])
        to_reflectivity = seismic_share * wavelet.conj() * prior / (signal + misfit)
        # A reflection coefficient is half the slope of the logarithm of impedance.
        response = to_reflectivity / (1j * np.pi * frequencies.clip(min=frequencies[1]))
        return cls(spectra, response.astype(np.complex64), (to_reflectivity * wavelet).real)

    def relative(self, smoothed_spectra: Array) -> Array:
        return self.spectra.traces_of(self.response * smoothed_spectra)

    def unresolved(self, log: Array, lift: float = 0) -> Array:
        """The low frequencies of a logarithm of impedance, as far as `relative` lacks them.

        The highest of them are raised by the share `lift`.
        """
        spectra = self.spectra
        rise = (spectra.frequencies * spectra.period / _BACKGROUND_TOP[0]).clip(max=1) ** 2
        gains = spectra.lows * (1 - self.resolution) * (1 + lift * rise)
        return mirrored_band_pass(log, spectra.frequencies, gains)

    def lift_for(self, backgrounds: Array, wanted: Array, is_logged: Array) -> float:
        """A smoothed background fades before the seismic data sets in, which leaves a gap.

        Each array has a row for each well. `wanted` is its log, less what `relative` gives there.
        """
        plain = self.unresolved(backgrounds)
        added, lacking = ((x - plain)[is_logged] for x in (self.unresolved(backgrounds, 1), wanted))
        return float(np.clip(np.cov(added, lacking)[0, 1] / (added.var() + TINY), 0, _MAX_LIFT))


def _shared_wavelet(wells: Sequence[Evidence], frequencies: Array) -> Array:
    """The spectrum in the traces' units. Each well counts by how precisely it knows its own."""
    wavelets, precisions = [], []
    for tie, trace, times in wells:
        synthetic, seen = tie.synthetic[times], trace[times]
        gain = synthetic @ seen / (synthetic @ synthetic + TINY)
        wavelets.append(gain * wavelet_spectrum(tie.wavelet, frequencies))
        precisions.append(np.sum(tie.reflectivity[times] ** 2) / np.var(seen - gain * synthetic))
    return np.average(wavelets, 0, np.add(precisions, TINY))


def integrated(reflectivity: Array) -> Array:
    """The logarithm of impedance, less a constant. A running sum would be half a sample early."""
    fine = resample_poly(reflectivity, FINE, 1)
    return 2 * cumulative_trapezoid(fine, dx=1 / FINE, initial=0)[::FINE]


def mirrored_band_pass(series: Array, corners: Array, gains: Array | list[int]) -> Array:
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
