"""Compensation for attenuation."""

from typing import Literal

import numpy as np
from optuna.distributions import FloatDistribution
from scipy.ndimage import gaussian_filter1d

from seisest._utils.units import needed_dt, to_cycles, to_hertz, to_seconds
from seisest._utils.validation import check_number, is_auto
from seisest._utils.warnings import warn
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.inversion.inverse_q import (
    Attenuation,
    estimate_attenuation,
    limited_gains,
    without_dispersion,
)
from seisest.dsp.transforms.gabor import Gabor, GaborFilter, estimate_local_spectra
from seisest.exceptions import UnreliableResultWarning

_WINDOW_PERIODS = 2.0
_SMOOTHING = 0.8
_LEVEL_SMOOTHING = 3.0
_MIN_Q = 5.0
# An estimate is applied from this many standard errors. Below, no attenuation would fit as well.
_MIN_SIGNIFICANCE = 1.0
# An estimate gets a warning below this many standard errors: Q may then be off by half.
_GOOD_SIGNIFICANCE = 2.5
# Reflections start at this share of the loudest window's power.
_FIRST_POWER = 0.01
# The band goes on past a notch that keeps this share of signal.
_NOTCH_SHARE = 0.1
# The most gain in decibels, beyond which single precision holds nothing.
_MAX_GAIN = 120.0
# The least noise that the extension of the traces' ends assumes, over the peak power.
_EDGE_DAMPING = 1e-4


class InverseQFilter(SectionTransformer):
    """Undo the earth's attenuation, so that late reflections get the early ones' wavelet.

    At time t, each frequency f is multiplied by::

        exp(pi f t / Q) signal / (signal + noise)

    up to `max_gain`, so it is lifted only as far as it stands above the noise. The delay of low
    frequencies that goes with attenuation is undone too. One Q serves the whole section.

    Parameters
    ----------
    q : float or "auto"
        The quality factor. "auto" measures how the spectrum loses its high frequencies with time.
        On a stack that is rough: a doubtful estimate gets an `UnreliableResultWarning`, and one
        that does not stand out from none at all is not applied.
    dispersion : bool
        Correct the phase too. Turn it off if processing has done so already, as is usual, or the
        reflections will move up and turn.
    max_gain : float
        The largest gain, in decibels.
    keep_level : bool or "auto"
        Change only each time's spectrum, and not its level. "auto" does so if the data has been
        gained: if its level would otherwise rise with time by more than it now falls.
    reference_frequency : float, optional
        The frequency in hertz that keeps its times; by default Nyquist. Give the dominant one to
        keep reflections where they are.
    dt : float, optional
        Sample interval in seconds; needed only for the parameters in seconds or hertz.
    t0 : float
        Time of the first sample, in seconds.
    water_time : float
        Two-way time to the sea floor, in seconds. Water does not attenuate.

    Attributes
    ----------
    q_ : float
        The Q that is applied; infinite if none is.
    keep_level_ : bool
    times_ : array
    frequencies_ : array
        In seconds from the first sample and hertz, or in samples without `dt`.
    response_ : array of shape (n_windows, n_frequencies)

    See Also
    --------
    GaborScaleFilter : Sharpens each time's own wavelet, and needs no model of the earth.

    Notes
    -----
    Estimating Q from the local spectra, and limiting the gain by their noise, are our own.

    References
    ----------
    Kjartansson, E., 1979. Constant Q-wave propagation and attenuation. Journal of Geophysical
    Research, 84, 4737-4748. doi:10.1029/JB084iB09p04737

    Wang, Y., 2006. Inverse Q-filter for seismic resolution enhancement. Geophysics, 71, V51-V60.
    doi:10.1190/1.2192912

    Examples
    --------
    >>> from seisest import InverseQFilter, datasets
    >>> model = datasets.make_spikes(q=60, dispersion=True, snr=20, random_state=0)
    >>> 50 < InverseQFilter().fit(model.data).q_ < 75
    True
    """

    overlap_traces = 0
    target_kind = None
    _depends_on_start_time = True

    def __init__(
        self,
        q: float | Literal["auto"] = "auto",
        *,
        dispersion: bool = True,
        max_gain: float = 40,
        keep_level: bool | Literal["auto"] = "auto",
        reference_frequency: float | None = None,
        dt: float | None = None,
        t0: float = 0.0,
        water_time: float = 0.0,
    ) -> None:
        self.q = q
        self.dispersion = dispersion
        self.max_gain = max_gain
        self.keep_level = keep_level
        self.reference_frequency = reference_frequency
        self.dt = dt
        self.t0 = t0
        self.water_time = water_time

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {"max_gain": FloatDistribution(10.0, 60.0)}
        return space if is_auto(self.q) else space | {"q": FloatDistribution(20.0, 400.0, log=True)}

    def _fit(self, section: Array) -> None:
        decibels = check_number(self.max_gain, "max_gain", at_least=0, at_most=_MAX_GAIN)
        max_gain = 10 ** (decibels / 20)
        if not (is_auto(self.keep_level) or isinstance(self.keep_level, bool | np.bool_)):
            raise TypeError(f'keep_level must be True, False or "auto", not {self.keep_level!r}.')
        dt = self._sample_interval
        water_time = check_number(self.water_time, "water_time", at_least=0)
        self._start = check_number(self._geometry.start_time, "t0") - water_time
        if self._start:
            self._start /= needed_dt(dt, "t0 or water_time")
        self._reference = NYQUIST
        if self.reference_frequency is not None:
            check_number(self.reference_frequency, "reference_frequency", above=0)
            self._reference = to_cycles(self.reference_frequency, "reference_frequency", dt)

        gabor = Gabor.fitting(_WINDOW_PERIODS * dominant_period(section), section.shape[1])
        spectra = estimate_local_spectra(section, gabor, _SMOOTHING)
        times = gabor.centres(len(spectra))
        if is_auto(self.q):
            attenuation = estimate_attenuation(section, gabor, spectra)
            self.q_ = _significant_q(attenuation, bool(section.any()))
        else:
            self.q_ = np.inf if self.q == np.inf else check_number(self.q, "q", at_least=_MIN_Q)
        gains = limited_gains(gabor.frequencies, self._start + times, 1 / self.q_, max_gain)
        self.response_ = self._stabilised(gains, spectra)
        self._filter = GaborFilter.design(spectra, gabor, _EDGE_DAMPING)
        self.times_ = to_seconds(times, dt)
        self.frequencies_ = to_hertz(gabor.frequencies, dt)

    def _stabilised(self, gains: Array, spectra: list[Spectrum]) -> Array:
        signal = np.array([local.signal for local in spectra])
        response = gains * _signal_shares(signal, np.array([local.total for local in spectra]))
        before = signal.sum(axis=1) + TINY
        lifts = np.sqrt(((response**2 * signal).sum(axis=1) + TINY) / before)
        if is_auto(self.keep_level):
            self.keep_level_ = _is_gained(before, lifts)
        else:
            self.keep_level_ = bool(self.keep_level)
        if not self.keep_level_:
            return response
        return response / gaussian_filter1d(lifts, _LEVEL_SMOOTHING, mode="nearest")[:, None]

    def _transform(self, section: Array) -> Array:
        section = without_clear_bias(section)
        if self.q_ == np.inf:
            return section
        lifted = self._filter.apply(section, self.response_)
        if not self.dispersion:
            return lifted
        return without_dispersion(lifted, 1 / self.q_, self._start, self._reference)


def _is_gained(powers: Array, lifts: Array) -> bool:
    """Whether lifting the frames would make their level rise by more than it now falls."""
    # From the first reflections, since quiet water would pass for a rise.
    first = int(np.argmax(powers > _FIRST_POWER * powers.max()))
    third = max(1, (len(powers) - first) // 3)

    def rise(levels: Array) -> float:
        return np.median(levels[-third:]) / np.median(levels[first : first + third])

    levels = np.sqrt(powers)
    return bool(rise(levels * lifts) > 1 / rise(levels))


def _signal_shares(signal: Array, total: Array) -> Array:
    """The signal's share of each frame's power, ending with its band. Noise that passes for signal
    beyond the band would get the full gain."""
    shares = gaussian_filter1d(signal / total, 1.0)
    is_above_peak = np.arange(signal.shape[1]) > signal.argmax(axis=1, keepdims=True)
    lowest_so_far = np.minimum.accumulate(np.where(is_above_peak, shares, 1), axis=1)
    return np.minimum(shares, lowest_so_far / _NOTCH_SHARE)


def _significant_q(found: Attenuation, has_data: bool) -> float:
    cure = "Give q from a well or a VSP, or a longer record; or use GaborScaleFilter."
    if found.inverse_q <= _MIN_SIGNIFICANCE * found.error:
        if has_data:
            warn(
                UnreliableResultWarning,
                "The spectrum loses no more high frequencies with time than geology alone could "
                f"explain, so Q cannot be measured, and nothing is changed. {cure}",
            )
        return np.inf
    q = max(1 / found.inverse_q, _MIN_Q)
    if found.inverse_q < _GOOD_SIGNIFICANCE * found.error:
        low, high = (1 / (found.inverse_q + sign * found.error) for sign in (1, -1))
        warn(
            UnreliableResultWarning,
            f"Q is about {q:.0f}, but the data supports {low:.0f} to {high:.0f} as well. {cure}",
        )
    return q
