"""Eigenimage filtering."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from optuna.distributions import IntDistribution

from seisest._utils.validation import check_count
from seisest.base import SearchSpace
from seisest.denoising._fx_base import FXDenoiser
from seisest.dsp import Array


class EigenimageFilter(FXDenoiser):
    """Keep the strongest few eigenimages of every window: a truncated SVD in time and space.

    A flat event is one eigenimage whatever its amplitudes, and a dipping one is many, so this suits
    flat or moveout-corrected data and weakens dips and faults.

    Parameters
    ----------
    rank : int
        Eigenimages kept in a window.
    band, min_snr, window, n_periods, window_traces, dt
        As for `SSADenoiser`.

    Attributes
    ----------
    window_samples_ : int
    band_ : array of shape (2,)

    See Also
    --------
    SSADenoiser : Keeps dipping events too.

    Notes
    -----
    From the singular values s and vectors u, v of each window::

        output = sum over k <= rank of s_k u_k v_k^T

    A cube goes line by line.

    References
    ----------
    Freire, S. L. M., and Ulrych, T. J., 1988. Application of singular value decomposition to
    vertical seismic profiling. Geophysics, 53, 778-785.

    Examples
    --------
    >>> from seisest import EigenimageFilter, datasets
    >>> model = datasets.make_events(times=[[0.3] * 40, [0.6] * 40], snr=0, random_state=0)
    >>> EigenimageFilter(rank=1).fit(model.data).score(model.data, model.target) > 10
    True
    """

    def __init__(
        self,
        rank: int = 2,
        *,
        band: Sequence[float] | Literal["auto"] = "auto",
        min_snr: float = -3.0,
        window: float | Literal["auto"] = "auto",
        n_periods: float = 4.0,
        window_traces: int = 16,
        dt: float | None = None,
    ) -> None:
        self.rank = rank
        self.band = band
        self.min_snr = min_snr
        self.window = window
        self.n_periods = n_periods
        self.window_traces = window_traces
        self.dt = dt

    def search_space(self) -> SearchSpace:
        return super().search_space() | {"rank": IntDistribution(1, 6)}

    def _fit(self, section: Array) -> None:
        check_count(self.rank, "rank")
        super()._fit(section)

    def _filter_slices(self, slices: Array) -> Array:
        # By Parseval's theorem, these are the products of the window's band-limited traces.
        products = (slices.conj().swapaxes(-1, -2) @ slices).real
        strongest = np.linalg.eigh(products)[1][..., -self.rank :]
        return slices @ (strongest @ strongest.swapaxes(-1, -2))
