"""From a stack to the logarithm of impedance, with the wavelet, the prior and the noise of a tie.

Frequencies are in cycles per sample.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise, product
from typing import Self

import numpy as np
from scipy import fft
from scipy.integrate import cumulative_trapezoid
from scipy.ndimage import gaussian_filter1d
from scipy.signal import resample_poly
from scipy.signal.windows import tukey

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.interpolation import interpolate_along
from seisest.dsp.core.spectra import padded_length, wavelet_spectrum
from seisest.dsp.denoising.along_beds import (
    count_neighbours,
    local_dips,
    predicted,
    unshared_parts,
    variance_by_time,
)
from seisest.dsp.inversion.tie import FINE, Tie

# These are shares of the dominant frequency.
# The log's low frequencies give way to the seismic ones between these two.
_CROSSOVER = np.array([0.1, 0.17])
# The log's reflectivity is fitted by a power law between these two.
_PRIOR_BAND = np.array([0.3, 3.0])
# Spectra are smoothed by a Gaussian with this deviation.
_SMOOTHING = 0.2
# A trace's abrupt ends hold all frequencies, so none may be lifted without bound.
_MIN_MISFIT = 1e-5

Reader = Callable[[slice, slice], Array]
"""A function that gives the cube between some inlines and some crosslines."""

# The lattice has at most this many nodes, whatever the size of the survey.
_MAX_NODES = 2**12
_MIN_NODE_STEP = 4
# A line is read in parts of this many traces, each with a margin for the dips' window.
_PART_TRACES = 1024
_MARGIN = 12


# From a stack to the logarithm of impedance, with the wavelet, the prior and the noise of a tie.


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


# Following the beds away from a well, on a coarse lattice of traces and times.
#
# A bed's lag is how much later it lies at a trace than at the well, in samples.


@dataclass(frozen=True)
class Stratigraphy:
    nodes: tuple[Array, Array]
    """The lattice's inlines and crosslines, as indices."""
    times: Array
    lags: Array
    """``(n_inlines, n_crosslines, n_times)`` on the lattice."""

    @classmethod
    def follow(
        cls, read: Reader, shape: tuple[int, ...], well: tuple[int, int], period: float
    ) -> Self:
        """Outwards from the well. A node takes the mean of the ways from its inner neighbours."""
        n_each_way = _MAX_NODES ** (1 / max(1, sum(count > 1 for count in shape[:2])))
        nodes = [_nodes(count, at, n_each_way) for count, at in zip(shape, well, strict=False)]
        times = np.arange(0, shape[2] + period, period)
        ways = [_ways_inwards(read, nodes, axis, well[axis], times, period) for axis in (0, 1)]
        lags = np.zeros((len(nodes[0]), len(nodes[1]), len(times)), np.float32)
        centre = [int(np.searchsorted(each, at)) for each, at in zip(nodes, well, strict=True)]
        outwards = [
            [*range(c, len(n)), *range(c - 1, -1, -1)] for n, c in zip(nodes, centre, strict=True)
        ]
        for node in product(*outwards):
            found, weights = [], []
            for axis in (axis for axis in (0, 1) if node[axis] != centre[axis]):
                inner = list(node)
                inner[axis] += np.sign(centre[axis] - node[axis])
                inner_times, live_share = ways[axis][node]
                found.append(times - inner_times + np.interp(inner_times, times, lags[*inner]))
                weights.append(live_share + 1e-6)
            if found:
                lags[node] = np.average(found, axis=0, weights=weights)
        return cls((nodes[0], nodes[1]), times, lags)

    def carry(self, series: Array, inlines: Array, crosslines: Array) -> Array:
        """A series at the well, as it lies at these indices of the grid."""
        samples = np.arange(len(series))
        lags = interpolate_along(self.lags, 0, self.nodes[0], inlines)
        lags = interpolate_along(lags, 1, self.nodes[1], crosslines)
        return np.interp(samples - interpolate_along(lags, 2, self.times, samples), samples, series)


def _nodes(count: int, well: int, most: float) -> Array:
    step = max(_MIN_NODE_STEP, int(np.ceil(count / most)))
    return np.union1d(np.arange(well % step, count, step), [0, count - 1])


def _ways_inwards(
    read: Reader, nodes: list[Array], axis: int, well: int, times: Array, period: float
) -> dict[tuple[int, ...], tuple[Array, float]]:
    """Along one axis, for each node: where its beds reach the next node towards the well.

    Each also has the share of the traces on that way that are live.
    """
    ways: dict[tuple[int, ...], tuple[Array, float]] = {}
    along = nodes[axis].tolist()
    for number, line in enumerate(nodes[1 - axis].tolist() if len(along) > 1 else []):
        dips, is_live = _dips_of_line(read, axis, line, along[-1] + 1, times, period)
        for index, (first, last) in enumerate(pairwise(along)):
            is_past_well = first >= well
            inner_times = times
            for trace in range(last - 1, first - 1, -1) if is_past_well else range(first, last):
                dip = np.interp(inner_times, times, dips[trace] + dips[trace + 1]) / 2
                inner_times = inner_times - dip if is_past_well else inner_times + dip
            outer = index + is_past_well
            node = (outer, number) if axis == 0 else (number, outer)
            ways[node] = inner_times, is_live[first : last + 1].mean()
    return ways


def _dips_of_line(
    read: Reader, axis: int, line: int, n_traces: int, times: Array, period: float
) -> tuple[Array, Array]:
    """At these times; and which traces are live."""
    dips, is_live = [], []
    for start in range(0, n_traces, _PART_TRACES):
        first = max(0, start - _MARGIN)
        cuts = slice(first, start + _PART_TRACES + _MARGIN), slice(line, line + 1)
        traces = read(*(cuts if axis == 0 else cuts[::-1])).swapaxes(axis, 1)
        kept = slice(start - first, start - first + _PART_TRACES)
        found = local_dips(traces / (np.abs(traces).max() or 1), period)[0, kept]
        dips.append(interpolate_along(found, 1, np.arange(traces.shape[2]), times))
        is_live.append(traces[0, kept].any(axis=1))
    return np.concatenate(dips), np.concatenate(is_live)
