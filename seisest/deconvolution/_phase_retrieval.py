"""Blind deconvolution."""

from typing import Literal, get_args

import numpy as np
from optuna.distributions import FloatDistribution

from seisest._utils.units import to_samples
from seisest._utils.validation import check_number, check_option, check_share, is_auto
from seisest._utils.warnings import warn
from seisest.base import SearchSpace
from seisest.deconvolution._base import Deconvolver
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.levels import Levels, mute_water
from seisest.dsp.core.measures import aligned_correlation
from seisest.dsp.core.mutes import live_mask, live_traces, remove_means, spread_traces
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.spectra import dominant_period, rotate
from seisest.dsp.denoising.godec import WINDOW_TRACES, overlap_for, split_at_defaults
from seisest.dsp.denoising.godec_fx import MIN_TRACES
from seisest.dsp.inversion.blind import WaveletSearch, advance, standardise
from seisest.dsp.inversion.phase_retrieval import deconvolve_smoothly, with_room
from seisest.dsp.inversion.sparse import centred_spectrum, deconvolve
from seisest.exceptions import UnreliableResultWarning

Mode = Literal["auto", "sparse", "dense", "published"]

_N_FIT_TRACES = 48
_WAVELET_PERIODS = 5
_SMOOTH_STEPS = 150
# FISTA steps of the published retrieval. With fewer, the phase is still that of the data.
_PUBLISHED_STEPS = 500
# ADMM steps of a sparse output. The log penalty needs this many to settle.
_SPARSE_STEPS = 64
# ADMM steps of a dense output, which more steps would only make spikier.
_DENSE_STEPS = 24
# False spikes do the output more harm than they do the wavelet, so its threshold is higher.
_OUTPUT_MARGIN = 1.2
# Dense reflectivity is mostly weak, so its threshold is lower: the noise, or at least this.
_MIN_DENSE_ALPHA = 0.2
# Total variation charges a spike this much more than the l1 norm does.
_SPIKE_VARIATION = 4
# The published wavelet is trusted if it correlates this well with a trusted sparse one.
_MIN_AGREEMENT = 0.95


class PhaseRetrievalDeconv(Deconvolver):
    """Estimate a wavelet of any phase from the data alone, and deconvolve to reflectivity.

    The amplitude spectrum gives the wavelet's amplitudes, and sparsity gives its phase: of all
    wavelets with that spectrum, the true one needs the fewest spikes. That works when a few strong
    reflectors stand apart. Real earth is mostly dense, and then the phase cannot be found; `fit`
    detects that, sets `reliable_` to False and warns. Remove noise spikes first, with
    `GoDecDenoiser`: they are sparser than any reflector.

    No blind method can know polarity or delay. The wavelet's envelope is made to peak at time zero,
    where the wavelet is positive; correct that from a well with `polarity` and `shift`.

    Parameters
    ----------
    alpha : float or "auto"
        The sparsity penalty of the output, in units of the rms, once a strong decay or a loud trace
        is evened out. "auto" follows the noise.
    beta : float
        Weight of lateral continuity, from 0 to 1. In "published" mode it is the share of the
        penalty that is second-order total variation. Otherwise it is the share by which each trace
        is replaced with its part that continues along any dip.
    wavelet_length : float or "auto"
        In seconds. "auto" is five dominant periods.
    mode : {"auto", "sparse", "dense", "published"}
        "sparse" solves in turn for spikes and wavelet, from three starts. "dense" takes zero phase,
        or a constant rotation if the kurtosis shows one clearly. "auto" is "sparse" if that can be
        trusted, and else "dense". "published" is phase retrieval alone, as first described.
    polarity : {1, -1}
        -1 flips the wavelet and the reflectivity.
    shift : float
        Delays the reflectivity by this many seconds, rounded to samples, and advances the wavelet.
    dt : float, optional
        Sample interval in seconds; needed only for `wavelet_length` and `shift`.

    Attributes
    ----------
    wavelet_ : array of shape (n,)
        With a peak of 1, and time zero on its middle sample.
    reliable_ : bool
        Whether the wavelet's phase was found in the data, and can be trusted.
    mode_ : str
        The mode that was used.

    See Also
    --------
    WellTie : The wavelet on dense reflectivity, from a well.
    SparseSpikeDecon : For a known wavelet.

    Notes
    -----
    Phase retrieval seeks, with F the Fourier transform::

        argmin over r of | |F x| - |F w| |F r| |^2 / 2 + penalty |r|_1

    ``mode="published"`` is that alone. Refining wavelet and spikes in turn, and the checks that set
    `reliable_`, are our own. "dense" takes its phase from the kurtosis, after van der Baan.

    References
    ----------
    Vafaei Shoushtari, S., Gholami, A., and Siahkoohi, H., 2020. Regularized phase retrieval for
    seismic wavelet estimation and blind deconvolution. Journal of Applied Geophysics, article
    104035. doi:10.1016/j.jappgeo.2020.104035

    Gholami, A., 2014. Phase retrieval through regularization for seismic problems. Geophysics, 79,
    V153-V164.

    van der Baan, M., 2008. Time-varying wavelet estimation and deconvolution by kurtosis
    maximization. Geophysics, 73, V11-V18. doi:10.1190/1.2831936

    Beck, A., and Teboulle, M., 2009. A fast iterative shrinkage-thresholding algorithm for linear
    inverse problems. SIAM Journal on Imaging Sciences, 2, 183-202. doi:10.1137/080716542

    Examples
    --------
    >>> from seisest import PhaseRetrievalDeconv, datasets, metrics
    >>> wavelet = datasets.berlage(50, dt=0.002)
    >>> model = datasets.make_layers(reflectivity="sparse", wavelet=wavelet, snr=5, random_state=0)
    >>> decon = PhaseRetrievalDeconv().fit(model.data)
    >>> decon.reliable_, metrics.wavelet_snr(wavelet, decon.wavelet_) > 20
    (True, True)
    """

    def __init__(
        self,
        *,
        alpha: float | Literal["auto"] = "auto",
        beta: float = 0.0,
        wavelet_length: float | Literal["auto"] = "auto",
        mode: Mode = "auto",
        polarity: int = 1,
        shift: float = 0.0,
        dt: float | None = None,
    ) -> None:
        self.alpha = alpha
        self.beta = beta
        self.wavelet_length = wavelet_length
        self.mode = mode
        self.polarity = polarity
        self.shift = shift
        self.dt = dt

    @property
    def overlap_traces(self) -> int:
        return overlap_for(WINDOW_TRACES) if self.beta else 0

    def search_space(self) -> SearchSpace:
        return {
            "alpha": FloatDistribution(0.02, 3.0, log=True),
            "beta": FloatDistribution(0.0, 0.5 if self.mode == "published" else 1.0),
        }

    def _fit(self, section: Array) -> None:
        check_option(self.mode, "mode", get_args(Mode))
        check_share(self.beta, "beta")
        if self.polarity not in (1, -1):
            raise ValueError(f"polarity must be 1 or -1, not {self.polarity!r}.")
        delay = self._delay(section.shape[1])
        self._period = dominant_period(section)
        # A quiet water column would make any reflectivity below it look sparse.
        earth = self._without_water(section)
        self._levels = Levels.measure(remove_means(earth))
        search = self._search(earth)
        wavelet, alpha, doubt = self._choose_wavelet(search)
        self._alpha = alpha if is_auto(self.alpha) else check_number(self.alpha, "alpha", above=0)
        wavelet = self.polarity * advance(standardise(wavelet), delay)
        self.wavelet_ = wavelet / np.abs(wavelet).max()
        self.reliable_ = doubt is None
        if doubt and section.any():
            warn(
                UnreliableResultWarning,
                f"The wavelet's phase cannot be trusted: {doubt}. {self._consequence(search)} Try "
                "a window with a few strong reflectors, GoDecDenoiser first, or SparseSpikeDecon "
                "with the wavelet_ of a WellTie (seisest tie).",
            )

    def _transform(self, section: Array) -> Array:
        norm = float(np.linalg.norm(self.wavelet_))
        (traces, levels), wavelet = self._level(section), self.wavelet_ / norm
        if self.mode_ == "published" and self.beta:
            padded = with_room(traces, len(wavelet) // 2)
            source = centred_spectrum(wavelet, padded.shape[1], padded.dtype)
            spikes = deconvolve_smoothly(
                padded, live_mask(padded), source, self._alpha, self.beta, _SMOOTH_STEPS
            )[:, : section.shape[1]]
        else:
            n_steps = _DENSE_STEPS if self.mode_ == "dense" else _SPARSE_STEPS
            options = {"log_penalty": self._log_penalty, "reach_outside": True}
            spikes = deconvolve(self._mix(traces), wavelet, self._alpha, n_steps, **options)
        return spikes * (levels / norm)

    def _without_water(self, section: Array) -> Array:
        return mute_water(without_clear_bias(section), self._period)

    def _level(self, section: Array) -> tuple[Array, Array]:
        levels = self._levels.of(remove_means(self._without_water(section)))
        return remove_means(without_clear_bias(section) / levels), levels

    def _search(self, section: Array) -> WaveletSearch:
        traces = self._mix(self._level(section)[0])
        spectrum = estimate_spectrum(traces)
        length = _WAVELET_PERIODS * spectrum.period
        if not is_auto(self.wavelet_length):
            length = to_samples(self.wavelet_length, "wavelet_length", self._sample_interval)
        if self.mode == "published" and self.beta:
            # Total variation needs traces that are neighbours.
            traces = live_traces(traces)
            traces = traces[max(0, len(traces) - _N_FIT_TRACES) // 2 :][:_N_FIT_TRACES]
        else:
            traces = spread_traces(traces, _N_FIT_TRACES)
        half_length = max(1, min(round(length / 2), section.shape[1] // 2))
        return WaveletSearch(traces.astype(np.float32), spectrum, half_length)

    def _choose_wavelet(self, search: WaveletSearch) -> tuple[Array, float, str | None]:
        """Set `mode_`. Give the wavelet, the threshold that suits it, and any doubt about it."""
        if self.mode == "dense" or search.traces.shape[1] < 2 or not search.traces.any():
            self.mode_ = "dense"
            doubt = None if search.rotation.is_significant else "no rotation stands out"
        else:
            doubt = search.doubt()
            self.mode_ = self.mode if self.mode != "auto" else "dense" if doubt else "sparse"
        # What the spikes leave unexplained may be weak reflectors, which the l1 norm keeps.
        self._log_penalty = self.mode_ == "sparse" and search.is_explained
        alpha = max(search.noise, _MIN_DENSE_ALPHA)
        if self.mode_ == "dense":
            angle = search.rotation.angle * search.rotation.is_significant
            return rotate(search.zero_phase, angle), alpha, doubt
        if self.mode_ == "sparse":
            if self._log_penalty:
                alpha = _OUTPUT_MARGIN * search.sparse.threshold
            return search.sparse.wavelet, alpha, doubt
        wavelet = search.retrieved(self.beta, _PUBLISHED_STEPS)
        alpha = max(2 * search.noise, _MIN_DENSE_ALPHA) / (1 + _SPIKE_VARIATION * self.beta)
        if doubt or aligned_correlation(wavelet, search.sparse_fits[0].wavelet) >= _MIN_AGREEMENT:
            return wavelet, alpha, doubt
        return wavelet, alpha, 'mode="sparse" finds another one, which passes every check'

    def _consequence(self, search: WaveletSearch) -> str:
        if self.mode_ != "dense":
            return 'mode="dense" is safer.'
        if search.rotation.is_significant:
            return f"A constant phase of {np.degrees(search.rotation.angle):.0f} degrees is used."
        return "Zero phase is assumed."

    def _mix(self, traces: Array) -> Array:
        if self.mode == "published" or not self.beta or len(live_traces(traces)) < MIN_TRACES:
            return traces
        return traces + self.beta * (split_at_defaults(traces)[0] - traces)

    def _delay(self, n_times: int) -> int:
        if check_number(self.shift, "shift") == 0:
            return 0
        samples = round(to_samples(abs(self.shift), "shift", self._sample_interval))
        if samples >= n_times:
            raise ValueError(f"shift={self.shift} is longer than the traces. Give it in seconds.")
        return samples if self.shift > 0 else -samples
