"""f-x prediction filtering."""

from collections.abc import Sequence
from typing import Literal

from optuna.distributions import FloatDistribution, IntDistribution

from seisest._utils.validation import check_count, check_number
from seisest.base import SearchSpace
from seisest.denoising._fx_base import FXDenoiser
from seisest.dsp import Array
from seisest.dsp.denoising.hankel import predict_slices


class FXDecon(FXDenoiser):
    """Keep the part of each trace that its neighbours predict (f-x deconvolution).

    At one frequency a straight event is a complex sinusoid across the traces, which a short filter
    predicts exactly; random noise it cannot predict. The filter is fitted in every window, and
    applied from both sides. It smears faults, and spreads a burst over `length` traces each way.

    Parameters
    ----------
    length : int
        Filter length in traces; at least the number of dips in a window. It is cut to half the
        window's width.
    alpha : float
        Damping, relative to the power in the window. Higher removes more.
    band : (float, float) or "auto"
        Frequencies to keep, in hertz. "auto" keeps those where the signal exceeds `min_snr`.
    min_snr : float
        Ratio of the signal's spectrum to the noise's, in dB.
    window : float or "auto"
        Window length in seconds. "auto" is `n_periods` dominant periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    window_traces : int
        Window width.
    dt : float, optional
        Sample interval in seconds; needed only for a `band` or `window` of your own.

    Attributes
    ----------
    window_samples_ : int
    band_ : array of shape (2,)
        In hertz, or in cycles per sample without `dt`.

    See Also
    --------
    SSADenoiser : The same model, by rank reduction.
    GoDecDenoiser : Removes bursts too, and works in 3-D.

    Notes
    -----
    At each frequency, with a filter a that is fitted by damped least squares::

        output(x) = sum over k = 1..length of a_k X(x - k)

    The predictions from both sides are averaged. A cube goes line by line.

    References
    ----------
    Canales, L. L., 1984. Random noise reduction. 54th SEG Annual Meeting, Expanded Abstracts,
    525-527. doi:10.1190/1.1894168

    Gulunay, N., 1986. FXDECON and complex Wiener prediction filter. 56th SEG Annual Meeting,
    Expanded Abstracts, 279-281.

    Examples
    --------
    >>> from seisest import FXDecon, datasets
    >>> model = datasets.make_layers(snr=0, random_state=0)
    >>> FXDecon().fit(model.data).score(model.data, model.target) > 10
    True
    """

    def __init__(
        self,
        length: int = 4,
        *,
        alpha: float = 0.05,
        band: Sequence[float] | Literal["auto"] = "auto",
        min_snr: float = -5.0,
        window: float | Literal["auto"] = "auto",
        n_periods: float = 2.5,
        window_traces: int = 20,
        dt: float | None = None,
    ) -> None:
        self.length = length
        self.alpha = alpha
        self.band = band
        self.min_snr = min_snr
        self.window = window
        self.n_periods = n_periods
        self.window_traces = window_traces
        self.dt = dt

    def search_space(self) -> SearchSpace:
        return super().search_space() | {
            "length": IntDistribution(2, 10),
            "alpha": FloatDistribution(1e-3, 1.0, log=True),
        }

    def _fit(self, section: Array) -> None:
        check_count(self.length, "length")
        check_number(self.alpha, "alpha", at_least=0)
        super()._fit(section)

    def _filter_slices(self, slices: Array) -> Array:
        return predict_slices(slices, self.length, self.alpha)
