"""Denoising by a small trained network, which corrects a classical first guess."""

from dataclasses import replace
from functools import partial
from typing import get_args

from optuna.distributions import FloatDistribution

from seisest._core.traces import Traces, as_rows
from seisest._utils.parallel import check_jobs, run_tasks
from seisest._utils.validation import check_number, check_option
from seisest._utils.warnings import warn
from seisest.base import SearchSpace, SectionTransformer
from seisest.denoising._signal_loss import check_adaptive_method
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.godec import WINDOW_PERIODS, GoDec, window_length
from seisest.dsp.denoising.godec_fx import MIN_TRACES
from seisest.dsp.denoising.learned import Correction, Noise
from seisest.exceptions import SeisestWarning


class LearnedDenoiser(SectionTransformer):
    """Remove the noise of a stacked line or cube, and keep its faults sharp.

    A classical method makes a first guess. A small network, which was trained on synthetic geology
    alone, then corrects that guess: it puts back the faults and channels that were smoothed, and
    removes noise that was left. The weights are part of the package.

    Bursts, statics, gains, mutes and dead traces are treated as by `GoDecDenoiser`, and lost
    reflections get the same `SignalLossWarning`. Weak events shrink more than strong ones, which
    changes the ratios between angle stacks. `seisest.metrics.share_kept` measures that.

    Parameters
    ----------
    noise : {"random", "migrated"}
        "random" removes what differs from trace to trace. "migrated" also removes noise that a few
        neighbours share, such as the criss-cross of migration and a cube's acquisition footprint.
        It may take weak crossing events, diffractions and narrow straight channels for such noise.
    strength : float
        The share of the noise that is removed, up to 2. Lower is gentler. Bursts always go.
    dt : float, optional
        Sample interval in seconds. The method does not need it.
    n_jobs : int, optional
        As for `GoDecDenoiser`. The result does not depend on it.

    Attributes
    ----------
    period_ : float
        The dominant period, in samples. The network sees the data resampled to a period of six.
    noise_spectrum_ : array of shape (n_frequencies,)
        As for `GoDecDenoiser`.

    See Also
    --------
    GoDecDenoiser : A classical method, whose every step has a formula.
    seisest.datasets.make_geology : The geology that the network was trained on.

    Notes
    -----
    The steps are::

        guess = GoDecDenoiser(domain="fk")(X); for "migrated", then a mean along the beds
        unit = local rms of (X - guess)
        output = guess + unit * network((X - guess) / unit, guess / unit)

    Clean data has a small unit, and so gets next to no correction. The network is a U-Net whose
    output changes sign with its input. That form, and this recipe, are our own.

    References
    ----------
    Ronneberger, O., Fischer, P., and Brox, T., 2015. U-Net: Convolutional networks for biomedical
    image segmentation. Medical Image Computing and Computer-Assisted Intervention, 234-241.

    Zhang, K., Zuo, W., Chen, Y., Meng, D., and Zhang, L., 2017. Beyond a Gaussian denoiser:
    Residual learning of deep CNN for image denoising. IEEE Transactions on Image Processing, 26,
    3142-3155.

    Wu, X., Liang, L., Shi, Y., and Fomel, S., 2019. FaultSeg3D: Using synthetic data sets to train
    an end-to-end convolutional neural network for 3D seismic fault segmentation. Geophysics, 84,
    IM35-IM45.

    Examples
    --------
    >>> from seisest import LearnedDenoiser, datasets
    >>> model = datasets.make_layers(snr=0, random_state=0)
    >>> LearnedDenoiser().fit(model.data).score(model.data, model.target) > 15
    True
    """

    works_on_cubes = True
    overlap_traces = 64
    overlap_on_cubes = 16

    def __init__(
        self,
        noise: Noise = "random",
        *,
        strength: float = 1.0,
        dt: float | None = None,
        n_jobs: int | None = None,
    ) -> None:
        self.noise = noise
        self.strength = strength
        self.dt = dt
        self.n_jobs = n_jobs

    def search_space(self) -> SearchSpace:
        return {"strength": FloatDistribution(0.6, 1.2)}

    def _fit_traces(self, traces: Traces) -> None:
        grid = traces.geometry.grid
        self._fit(as_rows(traces.array) if grid else traces.in_spatial_order, grid)

    def _fit(self, section: Array, grid: Grid | None = None) -> None:
        check_option(self.noise, "noise", get_args(Noise))
        check_number(self.strength, "strength", at_least=0, at_most=2)
        check_jobs(self.n_jobs)
        self.period_ = dominant_period(section)
        window = window_length(WINDOW_PERIODS * self.period_, section.shape[1])
        self._godec = GoDec(window, "fk", network=Correction(self.noise, self.period_))
        self.noise_spectrum_ = self._godec.suited_to(section, grid).noise_spectrum(section)

    def _transform(self, section: Array) -> Array:
        return self._transform_on(section, None)

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        run = partial(run_tasks, n_jobs=self.n_jobs)
        godec = replace(self._godec.suited_to(section, grid), run=run)
        mixes_traces = godec.domain != "stft"
        if self.noise == "migrated" and section.any() and not mixes_traces:
            warn(
                SeisestWarning,
                f"With fewer than {MIN_TRACES} live traces, only white noise goes. Pass more.",
            )
        found = godec.decompose(section, self.noise_spectrum_, self.period_, self.strength != 1)
        leakage = found.leakage if mixes_traces else None
        check_adaptive_method(type(self).__name__, section, found.signal, leakage)
        if found.sparse is None:
            return found.signal
        return found.signal + (1 - self.strength) * (section - found.sparse - found.signal)
