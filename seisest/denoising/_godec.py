"""Low-rank plus sparse denoising."""

from dataclasses import replace
from typing import Literal, get_args

from numpy.typing import ArrayLike
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn.utils import Bunch

from seisest import _limits
from seisest._units import window_samples
from seisest._validation import Seed, as_generator, check_count, check_number, check_option, is_auto
from seisest._warnings import warn
from seisest.base import SearchSpace, SectionTransformer
from seisest.denoising._signal_loss import check_adaptive_method
from seisest.dsp import Array
from seisest.dsp.core.bias import clear_bias
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.godec import N_PASSES, WINDOW_PERIODS, WINDOW_TRACES, GoDec, overlap_for
from seisest.dsp.denoising.godec_fx import MIN_TRACES
from seisest.dsp.denoising.godec_sst import SSTGoDec
from seisest.dsp.transforms.stft import frame_length
from seisest.exceptions import SeisestWarning

Domain = Literal["auto", "fx", "stft", "sst"]


class GoDecDenoiser(SectionTransformer):
    """Split a section into low-rank signal, sparse bursts and random noise; keep the signal.

    In a small window reflections are nearly straight, so at each frequency they fill only a few
    singular values of the traces' Hankel matrix, while random noise fills all of them. The
    smallest measure the noise, and that sets the rank of every window. Bursts and spikes would pass
    for signal, so the low-rank step alternates with one that takes them out. A last Wiener
    filter, guided by the result, recovers signal too weak to add to the rank.

    Statics, uneven gains and reversed polarity make reflections look like noise. If what was
    removed still resembles the neighbouring traces, they are measured, taken out for the denoising,
    and restored, so times and amplitudes stay as they were. So does a DC bias. Where reflections
    are lost all the same, as on irregular offsets, a `SignalLossWarning` says how much.

    Noise that is continuous from trace to trace (ground roll, multiples) is kept as signal. An
    event that only one or two traces record is removed.

    Parameters
    ----------
    rank : int or "auto"
        The most dips kept in a window. "auto" keeps all that rise above the noise.
    alpha : float
        Scales the amplitude above which a sample counts as a burst. Lower removes more.
    domain : {"auto", "fx", "stft", "sst"}
        "fx" works across traces. "stft" works on each trace's spectrogram, and removes only white
        noise. "auto" takes "fx" from six live traces up. "sst" is the published method, on each
        trace's synchrosqueezed transform; it is slower and weaker, removes signal even from clean
        data, and uses only `rank` (3 if "auto"), `alpha` and `n_passes`.
    threshold : float
        Scales the noise power. Higher removes more noise, and more weak signal.
    window : float or "auto"
        Window length in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
    window_traces : int
        Window width. Wider removes more noise from straight events; narrower follows curves.
    n_passes : int
        Alternations of the two steps. At most 100. With 0 there is no sparse part.
    random_state : int, Generator or RandomState, optional
        Seeds the random projections of "sst".
    dt : float, optional
        Sample interval in seconds; needed only for a `window` in seconds.

    Attributes
    ----------
    domain_ : str
    window_samples_ : int
    noise_spectrum_ : array of shape (window_samples_ // 2 + 1,)
        The usual noise power from 0 to Nyquist, relative to the section's mean power. `transform`
        adapts it to each window's noise. "sst" has neither this nor a window.

    Examples
    --------
    >>> from seisest import datasets
    >>> model = datasets.make_events(snr=-4, random_state=0)
    >>> GoDecDenoiser().fit(model.data).score(model.data, model.target) > 14
    True
    """

    def __init__(
        self,
        rank: int | Literal["auto"] = "auto",
        *,
        alpha: float = 1.0,
        domain: Domain = "auto",
        threshold: float = 1.0,
        window: float | Literal["auto"] = "auto",
        n_periods: float = WINDOW_PERIODS,
        window_traces: int = WINDOW_TRACES,
        n_passes: int = N_PASSES,
        random_state: Seed = 0,
        dt: float | None = None,
    ) -> None:
        self.rank = rank
        self.alpha = alpha
        self.domain = domain
        self.threshold = threshold
        self.window = window
        self.n_periods = n_periods
        self.window_traces = window_traces
        self.n_passes = n_passes
        self.random_state = random_state
        self.dt = dt

    def decompose(self, X: ArrayLike) -> Bunch:
        """The three parts that add up to `X`, for quality control.

        Returns
        -------
        Bunch
            ``signal``, as from `transform`; ``sparse``, the bursts and spikes; and ``noise``.
        """
        section = self._check_section(X)
        signal, sparse = (restore_mutes(part, section) for part in self._split(section))
        return Bunch(signal=signal, sparse=sparse, noise=section - signal - sparse)

    @property
    def overlap_traces(self) -> int:
        return 0 if self.domain in ("stft", "sst") else overlap_for(self._width())

    def search_space(self) -> SearchSpace:
        if self.domain == "sst":
            return {"rank": IntDistribution(1, 12), "alpha": FloatDistribution(0.1, 20, log=True)}
        space = {
            "rank": CategoricalDistribution(["auto", 1, 2, 3, 4]),
            "alpha": FloatDistribution(0.6, 3.0, log=True),
            "threshold": FloatDistribution(0.4, 2.0, log=True),
        }
        if is_auto(self.window):
            space["n_periods"] = FloatDistribution(1.5, 6.0, log=True)
        if self.domain != "stft":
            space["window_traces"] = IntDistribution(12, 40, step=4)
        return space

    def _fit(self, section: Array) -> None:
        check_option(self.domain, "domain", get_args(Domain))
        rank = None if is_auto(self.rank) else check_count(self.rank, "rank")
        alpha = check_number(self.alpha, "alpha", above=0)
        threshold = check_number(self.threshold, "threshold", above=0)
        n_passes = check_count(self.n_passes, "n_passes", at_least=0, at_most=_limits.PASSES)
        self._period = dominant_period(section)
        if self.domain == "sst":
            seed = int(as_generator(self.random_state).integers(2**32))
            self._published = SSTGoDec(self._period, rank, alpha, n_passes, seed)
            self.domain_ = "sst"
            return
        window = window_samples(section, self.window, self.n_periods, self.dt, self._period)
        self.window_samples_ = frame_length(window, section.shape[1])
        godec = GoDec(self.window_samples_, self._width(), rank, alpha, threshold, n_passes)
        self.domain_ = "fx" if self.domain != "stft" and godec.mixes(section) else "stft"
        self._godec = godec if self.domain_ == "fx" else replace(godec, width=1)
        self.noise_spectrum_ = self._godec.noise_spectrum(section)

    def _transform(self, section: Array) -> Array:
        return self._split(section)[0]

    def _split(self, section: Array) -> tuple[Array, Array]:
        name = type(self).__name__
        if self.domain_ == "sst":
            bias = clear_bias(section)
            signal, sparse = self._published.decompose(section - bias)
            return signal + bias, sparse
        mixes = self._godec.mixes(section)
        if self.domain == "fx" and section.any() and not mixes:
            warn(
                SeisestWarning,
                f'domain="fx" needs {MIN_TRACES} live traces, and with fewer each is denoised '
                'alone. Pass more traces, or domain="auto".',
            )
        signal, sparse, leakage = self._godec.decompose(section, self.noise_spectrum_, self._period)
        check_adaptive_method(name, section, signal, leakage if mixes else None)
        return signal, sparse

    def _width(self) -> int:
        return check_count(self.window_traces, "window_traces", at_least=MIN_TRACES)
