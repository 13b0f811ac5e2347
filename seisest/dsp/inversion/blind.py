"""A wavelet of any phase, by solving in turn for sparse reflectivity and for the wavelet.

Over the spikes x and one wavelet w of unit norm, it minimises::

    |y - w * x|^2 / 2 + threshold^2 sum(log(1 + |x| / threshold))

with a threshold that follows the residual. That is not convex, so it is run from several starts.
Traces here are live, float32, and of zero mean and unit rms.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft
from scipy.linalg import solve_toeplitz
from scipy.ndimage import gaussian_filter1d
from scipy.signal import hilbert

from seisest.dsp import TINY, Array
from seisest.dsp.core.circulant import PANEL_TRACES, fast_length
from seisest.dsp.core.measures import aligned_correlation
from seisest.dsp.core.mutes import live_mask, live_traces, spread_traces
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.source import estimated_wavelet
from seisest.dsp.core.spectra import edge_tapers, rotate
from seisest.dsp.inversion.phase_retrieval import (
    irls_wavelet,
    retrieve_reflectivity,
    wavelet_equations,
    with_room,
)
from seisest.dsp.inversion.sparse import Operators, SpikeSolver, centred_spectrum

# Kurtosis is measured after whitening down to this share of the peak power.
_WATER_LEVEL = 0.01
# Blocks this many dominant periods long count as independent evidence. All traces share one block,
# because neighbouring traces repeat the same geology.
_BLOCK_PERIODS = 2
# Amplitudes are levelled over this many periods, so that decay does not pass for spikiness.
_GAIN_PERIODS = 16
# A rotation is believed if Gaussian reflectivity would give as clear a one this rarely.
_FALSE_ALARM_RATE = 0.005
_ANGLES = np.radians(np.arange(-90, 90, 2))

_N_ROUNDS = 30
_FIRST_STEPS = 15
_STEPS = 5
_BIN_SMOOTHING = 4
_PREWHITENING = 1.001
# ADMM's parameter. It sets how fast the spikes converge, not to what.
_COUPLING = 0.5
# FISTA steps of the start from phase retrieval, which only has to come near.
_RETRIEVAL_STEPS = 100
# The threshold over the residual's in-band rms.
_RESIDUAL_FACTOR = 2.5
# The least threshold. Below it, the spikes take up the wavelet's errors.
_MIN_THRESHOLD = 0.1
# The greatest threshold. Above it, too few spikes are left to fit a wavelet to.
_MAX_THRESHOLD = 3.0
# The threshold also stays above this many times the white noise.
_NOISE_FACTOR = 2.0
# The wavelet's taps and frequencies are dropped below this many times their error's variance.
_WAVELET_SHRINKAGE = 4.0
# Tap powers are smoothed over this share of the half length, to bridge zero crossings.
_TAP_SMOOTHING = 0.1
# A wavelet is doubted if no other start's correlates this well with it.
_MIN_START_AGREEMENT = 0.98
# Below this excess kurtosis, reflectivity is dense.
_MIN_KURTOSIS = 2.0
# Above this excess kurtosis, reflectivity is probably sparse.
_CLEAR_KURTOSIS = 4.5
# In doubtful cases, the wavelets of early and late times must correlate this well.
_MIN_HALF_AGREEMENT = 0.9
# The correlation that is needed if the spikes leave much of the data unexplained.
_MIN_UNEXPLAINED_AGREEMENT = 0.97
# The spikes explain the data if the threshold is within this many times the white noise.
_EXPLAINED_FACTOR = 2.7
# The spikes also explain the data if the threshold is below this, as with no noise.
_EXPLAINED_THRESHOLD = 0.5
# No other start explains the data if one needs this many times that threshold.
_FAR_OFF = 2.5


# The constant phase rotation that makes a section spikiest, and whether it could be chance.
#
# The angle maximises the kurtosis of the whitened, rotated traces (van der Baan, 2008).


@dataclass(frozen=True)
class Rotation:
    angle: float
    """The wavelet's phase in radians, up to polarity."""
    is_significant: bool
    kurtosis: float
    """The kurtosis of the whitened section, above a Gaussian's."""


def find_rotation(traces: Array, spectrum: Spectrum) -> Rotation:
    n_times = traces.shape[1]
    signal = spectrum.signal
    damping = spectrum.noise.clip(min=_WATER_LEVEL * signal.max())
    n_fft = 2 * (len(signal) - 1)
    edges = edge_tapers(traces, spectrum.period)
    whitened = fft.rfft(traces * edges, n_fft) * np.sqrt(signal) / (signal + damping)
    analytic = fft.ifft(whitened, n_fft)[:, :n_times]

    live = live_mask(traces)
    power, exposure = (
        gaussian_filter1d(values.sum(axis=0, dtype=float), _GAIN_PERIODS * spectrum.period)
        for values in (np.abs(analytic) ** 2 * live, live)
    )
    if not power.any():
        return Rotation(0.0, False, 0.0)
    analytic *= live * np.sqrt(exposure / (power + 1e-6 * power.max()))

    # The fourth power of a rotated signal is a constant plus two harmonics of the angle.
    first = (np.abs(analytic) ** 2 * analytic**2).sum(axis=0) / 2
    second = (analytic**4).sum() / 8
    moments = (first.sum() * np.exp(-2j * _ANGLES) + second * np.exp(-4j * _ANGLES)).real
    angle = float(_ANGLES[moments.argmax()])
    rotated = (analytic[live] * np.exp(-1j * angle)).real

    starts = np.arange(0, n_times, round(_BLOCK_PERIODS * spectrum.period))
    kurtosis = float(np.mean(rotated**4) / np.mean(rotated**2) ** 2 - 3)
    return Rotation(angle, _agree_in_direction(np.add.reduceat(first, starts)), kurtosis)


def _agree_in_direction(votes: Array) -> bool:
    """Rayleigh's test, with weights evened out so that no one reflector decides."""
    votes = votes[votes != 0]
    votes = votes / np.sqrt(np.abs(votes))
    resultant = np.abs(votes.sum()) ** 2
    return bool(resultant > -np.log(_FALSE_ALARM_RATE) * np.sum(np.abs(votes) ** 2))


# A wavelet of any phase, by solving in turn for sparse reflectivity and for the wavelet.


@dataclass(frozen=True)
class SparseFit:
    wavelet: Array
    threshold: float
    spikes: Array
    misfit: float

    def cost(self, threshold: float) -> float:
        return self.misfit + threshold**2 * float(np.log1p(np.abs(self.spikes) / threshold).sum())


@dataclass(frozen=True)
class WaveletSearch:
    """The wavelets that these traces suggest. Each is worked out when first asked for."""

    traces: Array
    spectrum: Spectrum
    half_length: int

    @cached_property
    def noise(self) -> float:
        """The rms of the noise after correlation with the wavelet."""
        return self.spectrum.noise_through(self.spectrum.signal)

    @cached_property
    def _floor(self) -> float:
        """The rms of white noise alone: `noise` also counts rough reflections."""
        return float(np.sqrt(self.spectrum.noise.min()))

    @cached_property
    def zero_phase(self) -> Array:
        return estimated_wavelet(self.spectrum, half_length=self.half_length)

    @cached_property
    def rotation(self) -> Rotation:
        return find_rotation(self.traces, self.spectrum)

    def retrieved(self, beta: float, n_steps: int) -> Array:
        """The published method's wavelet."""
        padded = with_room(self.traces, self.half_length)
        amplitude = np.abs(centred_spectrum(self.zero_phase, padded.shape[1], padded.dtype))
        reflectivity = retrieve_reflectivity(padded, amplitude, beta, n_steps)
        wavelet = irls_wavelet(padded, reflectivity, self.half_length)
        return wavelet / np.linalg.norm(wavelet) if wavelet.any() else self.zero_phase

    @cached_property
    def sparse_fits(self) -> list[SparseFit]:
        """The results from three starts, the best first."""
        starts = [rotate(self.zero_phase, self.rotation.angle + turn) for turn in (0, np.pi / 2)]
        starts.append(self.retrieved(0, _RETRIEVAL_STEPS))
        fits = [self._alternate(self.traces, start) for start in starts]
        threshold = min(fit.threshold for fit in fits)
        return sorted(fits, key=lambda fit: fit.cost(threshold))

    @cached_property
    def sparse(self) -> SparseFit:
        """The best fit, or one from half a sample beside it: spikes lock on to the nearest grid."""
        best = self.sparse_fits[0]
        fits = [best, *(self._alternate(self.traces, rotate(best.wavelet, 0, d)) for d in (0, 0.5))]
        return min(fits, key=lambda fit: fit.cost(best.threshold))

    @property
    def is_explained(self) -> bool:
        """Spikes explain sparse data down to its white noise, and leave much of dense data."""
        return self.sparse_fits[0].threshold <= self._explained_threshold

    @property
    def _explained_threshold(self) -> float:
        return max(_EXPLAINED_FACTOR * self._floor, _EXPLAINED_THRESHOLD)

    def doubt(self) -> str | None:
        """Why the best sparse fit cannot be trusted, if it cannot."""
        kurtosis = self.rotation.kurtosis
        too_dense = f"the reflectivity is not sparse (its excess kurtosis is only {kurtosis:.1f})"
        if kurtosis < _MIN_KURTOSIS:
            return too_dense
        # The halves cost a third of what the starts do, and are enough to refuse most dense data.
        far_off = _FAR_OFF * self._explained_threshold
        leave_much = self._early.threshold > far_off and self._late.threshold > far_off
        if leave_much and (drift := self._drift(_MIN_HALF_AGREEMENT)):
            return drift

        best, *others = self.sparse_fits
        agreement = max(aligned_correlation(best.wavelet, other.wavelet) for other in others)
        if agreement < _MIN_START_AGREEMENT:
            return f"different starts give different wavelets (correlation {agreement:.2f})"
        if kurtosis >= _CLEAR_KURTOSIS and self.is_explained:
            return None
        if kurtosis < _CLEAR_KURTOSIS and not self.is_explained:
            return too_dense
        return self._drift(_MIN_HALF_AGREEMENT if self.is_explained else _MIN_UNEXPLAINED_AGREEMENT)

    def _drift(self, least_likeness: float) -> str | None:
        likeness = aligned_correlation(self._early.wavelet, self._late.wavelet)
        if likeness >= least_likeness:
            return None
        return f"early and late times give different wavelets (correlation {likeness:.2f})"

    @cached_property
    def _early(self) -> SparseFit:
        return self._fit_of_half(0)

    @cached_property
    def _late(self) -> SparseFit:
        return self._fit_of_half(1)

    def _fit_of_half(self, number: int) -> SparseFit:
        """Of the traces, cut at the time that divides their reflections evenly."""
        traces = spread_traces(self.traces, PANEL_TRACES)
        strength = np.cumsum((np.abs(traces) - 1).clip(min=0).sum(axis=0))
        middle = int(np.searchsorted(strength, strength[-1] / 2).clip(1, len(strength) - 1))
        half = live_traces(np.split(traces, [middle], axis=1)[number])
        return self._alternate(half, rotate(self.zero_phase, self.rotation.angle))

    def _alternate(self, traces: Array, wavelet: Array) -> SparseFit:
        n_fft = fast_length(traces.shape[1] + 2 * self.half_length)
        solver = SpikeSolver(traces, n_fft, reach_outside=True)
        threshold, n_live = 1.0, max(np.count_nonzero(live_mask(traces)), 1)
        for number in range(_N_ROUNDS):
            operators = Operators.of(centred_spectrum(wavelet, n_fft, traces.dtype), _COUPLING)
            n_steps = _STEPS if number else _FIRST_STEPS
            solver.iterate(operators, threshold, n_steps, log_penalty=True)
            residual = solver.refill(operators)
            spikes = solver.spikes
            if not spikes.any():
                threshold /= 2
                continue
            noise = float(np.sqrt(np.square(operators.model(residual)).sum() / n_live))
            threshold = max(_RESIDUAL_FACTOR * noise, _NOISE_FACTOR * self._floor, _MIN_THRESHOLD)
            threshold = min(threshold, _MAX_THRESHOLD)
            wavelet = self._fit_wavelet(solver.filled, spikes, max(noise, self._floor), wavelet)
        return SparseFit(wavelet, threshold, spikes, float(np.square(residual).sum()) / 2)

    def _fit_wavelet(self, filled: Array, spikes: Array, noise: float, fallback: Array) -> Array:
        lags, cross = wavelet_equations(filled, spikes, self.half_length)
        lags[0] *= _PREWHITENING
        wavelet = solve_toeplitz(lags, cross)
        variance = _WAVELET_SHRINKAGE * noise**2 / lags[0]
        wavelet *= _kept_share(wavelet**2, variance, _TAP_SMOOTHING * self.half_length)
        spectrum = fft.rfft(wavelet, 8 * self.half_length)
        bin_variance = variance * np.count_nonzero(wavelet)
        spectrum *= _kept_share(np.abs(spectrum) ** 2, bin_variance, _BIN_SMOOTHING)
        wavelet = fft.irfft(spectrum)[: len(wavelet)]
        return wavelet / np.linalg.norm(wavelet) if wavelet.any() else fallback


def _kept_share(power: Array, error: float, smoothing: float) -> Array:
    return (1 - error / (gaussian_filter1d(power, smoothing) + TINY)).clip(min=0)


def advance(wavelet: Array, samples: int) -> Array:
    """The wavelet, padded with zeros so that it comes `samples` earlier against its middle."""
    return np.pad(wavelet, (abs(samples) - samples, abs(samples) + samples))


def standardise(wavelet: Array) -> Array:
    """The wavelet, padded so that its envelope peaks on its middle sample, and positive there."""
    half = len(wavelet) // 2
    lateness = int(np.abs(hilbert(wavelet, 4 * len(wavelet)))[: len(wavelet)].argmax()) - half
    centred = advance(wavelet, lateness)
    return centred if centred[len(centred) // 2] >= 0 else -centred
