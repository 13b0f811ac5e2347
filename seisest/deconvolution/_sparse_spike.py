"""Sparse deconvolution with a known wavelet."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import FloatDistribution

from seisest._utils import limits
from seisest._utils.files import PathLike
from seisest._utils.validation import as_centred_wavelet, check_count, check_number, is_auto
from seisest.base import SearchSpace
from seisest.deconvolution._base import Deconvolver
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.mutes import live_rms
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.source import estimated_wavelet
from seisest.dsp.core.spectra import wavelet_spectrum
from seisest.dsp.inversion.sparse import deconvolve

# "auto" is this many times the noise in the wavelet's band.
_NOISE_FACTOR = 1.5
# The least penalty. Below it, an imperfect wavelet's errors are fitted.
_MIN_ALPHA = 0.05


class SparseSpikeDecon(Deconvolver):
    """The fewest, smallest spikes that explain each trace, given its wavelet.

    It minimises ``|y - wavelet_ * x|^2 / 2 + penalty_ |x|_1`` over the live samples, by ADMM. The
    l1 norm shrinks every spike a little, and a wavelet of the wrong phase splits each into several.

    Parameters
    ----------
    wavelet : array of shape (n,) or path, optional
        A path is that of a file from ``seisest tie``, and needs `dt`.
        At the data's sample interval. Time zero is its middle sample, or its first if the energy
        lies at the start. By default a zero-phase wavelet is estimated; for any other phase, see
        `PhaseRetrievalDeconv`.
    alpha : float or "auto"
        The penalty, in units of the section's rms times the wavelet's norm. "auto" follows the
        noise, and the decay of ungained traces.
    n_iterations : int
        Steps of the solver.
    dt : float, optional
        Sample interval in seconds; not needed.

    Attributes
    ----------
    wavelet_ : array of shape (n,)
        Centred on time zero; as given, or with a peak of 1.
    penalty_ : float

    See Also
    --------
    WellTie : Gives the wavelet from a well.
    PhaseRetrievalDeconv : Gives it from sparse data alone.

    Notes
    -----
    Setting the penalty from the noise is our own.

    References
    ----------
    Taylor, H., Banks, S., and McCoy, J., 1979. Deconvolution with the l1 norm. Geophysics, 44,
    39-52.

    Goldstein, T., and Osher, S., 2009. The split Bregman method for L1-regularized problems. SIAM
    Journal on Imaging Sciences, 2, 323-343. doi:10.1137/080725891

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import SparseSpikeDecon, datasets
    >>> model = datasets.make_thin_beds(thicknesses=[0.02], amplitudes=(1, -1))
    >>> spikes = SparseSpikeDecon(model.wavelet).fit_transform(model.data)[0]
    >>> np.flatnonzero(abs(spikes) > 0.5)
    array([100, 110])
    """

    overlap_traces = 0

    def __init__(
        self,
        wavelet: ArrayLike | PathLike | None = None,
        *,
        alpha: float | Literal["auto"] = "auto",
        n_iterations: int = 96,
        dt: float | None = None,
    ) -> None:
        self.wavelet = wavelet
        self.alpha = alpha
        self.n_iterations = n_iterations
        self.dt = dt

    def search_space(self) -> SearchSpace:
        return {"alpha": FloatDistribution(0.01, 3.0, log=True)}

    def _fit(self, section: Array) -> None:
        check_count(self.n_iterations, "n_iterations", at_most=limits.ITERATIONS)
        section = without_clear_bias(section)
        section, decay = without_steep_decay(section) if is_auto(self.alpha) else (section, None)
        self._decay = np.ones(1, section.dtype) if decay is None else decay
        if self.wavelet is None or is_auto(self.alpha):
            spectrum = estimate_spectrum(section)
        if self.wavelet is None:
            wavelet = estimated_wavelet(spectrum)
            self.wavelet_ = wavelet / np.abs(wavelet).max()
        else:
            self.wavelet_ = as_centred_wavelet(self._given_wavelet(self.wavelet))
        if is_auto(self.alpha):
            power = np.abs(wavelet_spectrum(self.wavelet_, spectrum.frequencies)) ** 2
            self._alpha = max(_NOISE_FACTOR * spectrum.noise_through(power), _MIN_ALPHA)
        else:
            self._alpha = check_number(self.alpha, "alpha", above=0)
        self._rms, self._norm = live_rms(section), float(np.linalg.norm(self.wavelet_))
        self.penalty_ = self._alpha * self._rms * self._norm

    def _transform(self, section: Array) -> Array:
        wavelet = self.wavelet_ / self._norm
        traces = without_clear_bias(section) / self._decay.astype(section.dtype) / self._rms
        spikes = deconvolve(traces, wavelet, self._alpha, self.n_iterations)
        return spikes * (self._rms / self._norm) * self._decay
