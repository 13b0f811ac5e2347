"""Low-rank plus sparse denoising."""

from dataclasses import replace
from functools import partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from sklearn.utils import Bunch

from seisest._core import executor
from seisest._core.traces import Traces, as_rows
from seisest._utils import limits
from seisest._utils.parallel import check_jobs, run_tasks
from seisest._utils.units import window_samples
from seisest._utils.validation import (
    Seed,
    as_generator,
    check_count,
    check_number,
    check_option,
    is_auto,
)
from seisest._utils.warnings import warn
from seisest.base import SearchSpace, SectionTransformer
from seisest.denoising._signal_loss import check_adaptive_method
from seisest.dsp import Array
from seisest.dsp.core.bias import clear_bias
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.godec import (
    N_PASSES,
    WINDOW_PERIODS,
    WINDOW_TRACES,
    GoDec,
    overlap_for,
    window_length,
)
from seisest.dsp.denoising.godec_fk import window_width
from seisest.dsp.denoising.godec_fx import MIN_TRACES
from seisest.dsp.denoising.godec_sst import SSTGoDec
from seisest.exceptions import SeisestWarning
from seisest.io import Section

Domain = Literal["auto", "fx", "fk", "stft", "sst"]


class GoDecDenoiser(SectionTransformer):
    """Split a section into low-rank signal, sparse bursts and random noise; keep the signal.

    In a small window reflections are nearly straight, so at each frequency they fill only a few
    singular values of the traces' Hankel matrix, while random noise fills all of them. The
    smallest measure the noise, and that sets the rank of every window. Bursts and spikes would pass
    for signal, so a quick low-rank step first alternates with one that takes them out. A last
    Wiener filter, guided by the result, recovers signal too weak to add to the rank.

    Statics, uneven gains and reversed polarity make reflections look like noise. Where what was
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
    domain : {"auto", "fx", "fk", "stft", "sst"}
        "fx" reduces the rank across the traces of a line. "fk" thresholds local plane waves, on a
        line or a whole cube; it is several times faster, and has no `rank`. "stft" works on each
        trace's spectrogram, and removes only white noise. "auto" takes "fk" for a cube, and "fx"
        for a line of six live traces or more. Those three are our own. "sst" is the published
        method, on each trace's synchrosqueezed transform; it is slower and weaker, removes signal
        even from clean data, and uses only `rank` (3 if "auto"), `alpha` and `n_passes`.
    threshold : float
        Scales the noise power. Higher removes more noise, and more weak signal.
    window : float or "auto"
        Window length in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    window_traces : int
        Window width. Wider removes more noise from straight events; narrower follows curves. "fk"
        takes the powers of two nearest to 2/3 of it on a cube, and to 4/3 and 8/3 of it on a line.
    n_passes : int
        Alternations of the two steps. At most 100. With 0 there is no sparse part.
    random_state : int, Generator or RandomState, optional
        Seeds the random projections of "sst".
    dt : float, optional
        Sample interval in seconds; needed only for a `window` in seconds.
    n_jobs : int, optional
        Slabs of a large line or cube that are denoised at once, through joblib. The result does
        not depend on it. Processes take seconds to start, so it pays on repeated or long work.

    Attributes
    ----------
    domain_ : str
    window_samples_ : int
    noise_spectrum_ : array of shape (n_frequencies,)
        The usual noise power from 0 to Nyquist, relative to the section's mean power. `transform`
        adapts it to each window's noise. "sst" has neither this nor a window.

    See Also
    --------
    SSADenoiser : A fixed rank, and no sparse part.
    MoveoutCorrected : For gathers with irregular offsets.
    seisest.metrics.leakage : How much signal was removed.

    Notes
    -----
    The model is::

        X = L + S + N,  L of low rank in each window, S sparse, N random

    ``domain="sst"`` is the published use of GoDec on seismic traces (Nazari Siahsar et al.). "fx",
    "fk" and "stft" are our own: they keep the alternation of Zhou and Tao, with other models of L.
    So are the checks on leakage, and their cures.

    References
    ----------
    Zhou, T., and Tao, D., 2011. GoDec: Randomized low-rank & sparse matrix decomposition in noisy
    case. Proceedings of the 28th International Conference on Machine Learning, 33-40.

    Nazari Siahsar, M. A., Gholtashi, S., Roshandel Kahoo, A., Marvi, H., and Ahmadifard, A., 2016.
    Sparse time-frequency representation for seismic noise reduction using low-rank and sparse
    decomposition. Geophysics, 81, V117-V124.

    Oropeza, V., and Sacchi, M., 2011. Simultaneous seismic data denoising and reconstruction via
    multichannel singular spectrum analysis. Geophysics, 76, V25-V32. doi:10.1190/1.3552706

    Gavish, M., and Donoho, D. L., 2017. Optimal shrinkage of singular values. IEEE Transactions on
    Information Theory, 63, 2137-2152. doi:10.1109/TIT.2017.2653801

    Ghael, S. P., Sayeed, A. M., and Baraniuk, R. G., 1997. Improved wavelet denoising via empirical
    Wiener filtering. Proceedings of SPIE, 3169, 389-399. doi:10.1117/12.292799

    Chen, Y., and Fomel, S., 2015. Random noise attenuation using local signal-and-noise
    orthogonalization. Geophysics, 80, WD1-WD9. doi:10.1190/geo2014-0227.1

    Examples
    --------
    >>> from seisest import GoDecDenoiser, datasets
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
        n_jobs: int | None = None,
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
        self.n_jobs = n_jobs

    def decompose(self, X: ArrayLike) -> Bunch:
        """The three parts that add up to `X`, for quality control.

        Returns
        -------
        Bunch
            ``signal``, as from `transform`; ``sparse``, the bursts and spikes; and ``noise``.
        """
        traces = self._check_traces(X)
        signal, sparse = executor.by_parts(
            self, traces, lambda _, part: self._split(as_rows(part), Grid.of(part), True)
        )
        nothing = np.zeros_like(signal)

        def removed(part: Array) -> Any:
            """Auxiliary traces belong to the signal alone."""
            packed = traces.pack(part)
            if isinstance(packed, Section):
                packed.data = packed.data - traces.pack(nothing).data
            return packed

        noise = traces.samples - signal - sparse
        return Bunch(signal=traces.pack(signal), sparse=removed(sparse), noise=removed(noise))

    @property
    def works_on_cubes(self) -> bool:
        return self.domain in ("auto", "fk")

    @property
    def overlap_traces(self) -> int:
        if self.domain == "fk":
            return window_width(self._width(), is_cube=False)
        return 0 if self.domain in ("stft", "sst") else overlap_for(self._width())

    @property
    def overlap_on_cubes(self) -> int:
        return window_width(self._width(), is_cube=True) // 2

    def search_space(self) -> SearchSpace:
        if self.domain == "sst":
            return {"rank": IntDistribution(1, 12), "alpha": FloatDistribution(0.1, 20, log=True)}
        space = {
            "rank": CategoricalDistribution(["auto", 1, 2, 3, 4]),
            "alpha": FloatDistribution(0.6, 3.0, log=True),
            "threshold": FloatDistribution(0.4, 2.0, log=True),
        }
        if self.domain == "fk":
            del space["rank"]
        if is_auto(self.window):
            space["n_periods"] = FloatDistribution(1.5, 6.0, log=True)
        if self.domain != "stft":
            space["window_traces"] = IntDistribution(12, 40, step=4)
        return space

    def _fit_traces(self, traces: Traces) -> None:
        check_jobs(self.n_jobs)
        if self.works_on_cubes and traces.geometry.grid:
            self._fit(as_rows(traces.array), traces.geometry.grid)
        else:
            super()._fit_traces(traces)

    def _fit(self, section: Array, grid: Grid | None = None) -> None:
        check_option(self.domain, "domain", get_args(Domain))
        rank = None if is_auto(self.rank) else check_count(self.rank, "rank")
        alpha = check_number(self.alpha, "alpha", above=0)
        threshold = check_number(self.threshold, "threshold", above=0)
        n_passes = check_count(self.n_passes, "n_passes", at_least=0, at_most=limits.PASSES)
        self._period = dominant_period(section)
        if self.domain == "sst":
            seed = int(as_generator(self.random_state).integers(2**32))
            self._published = SSTGoDec(self._period, rank, alpha, n_passes, seed)
            self.domain_ = "sst"
            return
        dt = self._sample_interval
        window = window_samples(section, self.window, self.n_periods, dt, self._period)
        length = window_length(window, section.shape[1])
        domain = "fx" if self.domain == "auto" else self.domain
        godec = GoDec(length, domain, self._width(), rank, alpha, threshold, n_passes)
        self._godec = godec.suited_to(section, grid)
        self.domain_, self.window_samples_ = self._godec.domain, self._godec.window
        self.noise_spectrum_ = self._godec.noise_spectrum(section)

    def _transform(self, section: Array) -> Array:
        return self._transform_on(section, None)

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        return self._split(section, grid, with_sparse=False)[0]

    def _split(self, section: Array, grid: Grid | None, with_sparse: bool) -> list[Array]:
        if self.domain_ == "sst":
            bias = clear_bias(section)
            signal, sparse = self._published.decompose(section - bias)
            return [restore_mutes(part, section) for part in (signal + bias, sparse)]
        run = partial(run_tasks, n_jobs=self.n_jobs)
        godec = replace(self._godec.suited_to(section, grid), run=run)
        mixes = godec.domain != "stft"
        if self.domain in ("fx", "fk") and section.any() and not mixes:
            warn(
                SeisestWarning,
                f'domain="{self.domain}" needs {MIN_TRACES} live traces, and with fewer each is '
                'denoised alone. Pass more traces, or domain="auto".',
            )
        found = godec.decompose(section, self.noise_spectrum_, self._period, with_sparse)
        leakage = found.leakage if mixes else None
        check_adaptive_method(type(self).__name__, section, found.signal, leakage)
        return [found.signal] if found.sparse is None else [found.signal, found.sparse]

    def _width(self) -> int:
        return check_count(self.window_traces, "window_traces", at_least=MIN_TRACES)
