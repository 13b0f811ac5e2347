"""f-x singular spectrum analysis."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from optuna.distributions import FloatDistribution, IntDistribution

from seisest._utils.validation import check_count, check_number
from seisest.base import SearchSpace
from seisest.denoising._fx_base import FXDenoiser
from seisest.dsp import Array
from seisest.dsp.denoising.hankel import reduce_rank


class SSADenoiser(FXDenoiser):
    """Keep the strongest few dips in every window (f-x SSA, or Cadzow filtering).

    The Hankel matrix of each frequency slice is cut to `rank`. With damping, each singular value
    ``s`` that is kept is also scaled by ``1 - (s_next / s) ** damping``, where ``s_next`` is the
    largest one dropped. A window with more than `rank` dips loses the weakest.

    Parameters
    ----------
    rank : int
        Dips kept in a window.
    damping : float or None
        Lower damps more; None is plain truncation.
    band : (float, float) or "auto"
        Frequencies to keep, in hertz. "auto" keeps those where the signal exceeds `min_snr`.
    min_snr : float
        Ratio of the signal's spectrum to the noise's, in dB.
    window : float or "auto"
        Window length in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    window_traces : int
        Window width. Nothing is removed unless it is at least ``2 * rank + 1``.
    dt : float, optional
        Sample interval in seconds; needed only for a `band` or `window` of your own.

    Attributes
    ----------
    window_samples_ : int
    band_ : array of shape (2,)
        In hertz, or in cycles per sample without `dt`.

    See Also
    --------
    GoDecDenoiser : Finds the rank of each window, removes bursts, and works in 3-D.

    Notes
    -----
    At each frequency, with H the Hankel matrix of the traces::

        output = mean over antidiagonals of (H cut to its first rank singular values)

    A cube goes line by line.

    References
    ----------
    Trickett, S., 2008. F-xy Cadzow noise suppression. SEG Technical Program Expanded Abstracts,
    2586-2590.

    Oropeza, V., and Sacchi, M., 2011. Simultaneous seismic data denoising and reconstruction via
    multichannel singular spectrum analysis. Geophysics, 76, V25-V32. doi:10.1190/1.3552706

    Huang, W., Wang, R., Chen, Y., Li, H., and Gan, S., 2016. Damped multichannel singular spectrum
    analysis for 3D random noise attenuation. Geophysics, 81, V261-V270.

    Examples
    --------
    >>> from seisest import SSADenoiser, datasets
    >>> model = datasets.make_layers(snr=0, random_state=0)
    >>> SSADenoiser().fit(model.data).score(model.data, model.target) > 11
    True
    """

    def __init__(
        self,
        rank: int = 2,
        *,
        damping: float | None = 4.0,
        band: Sequence[float] | Literal["auto"] = "auto",
        min_snr: float = -5.0,
        window: float | Literal["auto"] = "auto",
        n_periods: float = 2.0,
        window_traces: int = 24,
        dt: float | None = None,
    ) -> None:
        self.rank = rank
        self.damping = damping
        self.band = band
        self.min_snr = min_snr
        self.window = window
        self.n_periods = n_periods
        self.window_traces = window_traces
        self.dt = dt

    def search_space(self) -> SearchSpace:
        space = super().search_space() | {"rank": IntDistribution(1, 5)}
        if self.damping is not None:
            space["damping"] = FloatDistribution(1.0, 10.0, log=True)
        return space

    def _fit(self, section: Array) -> None:
        check_count(self.rank, "rank")
        if self.damping is not None:
            check_number(self.damping, "damping", above=0)
        super()._fit(section)

    def _filter_slices(self, slices: Array) -> Array:
        n_rows = (slices.shape[-1] + 1) // 2
        if self.rank >= n_rows:
            return slices
        return reduce_rank(slices, n_rows, 0.0, self.rank, (self.damping or np.inf) / 2)
