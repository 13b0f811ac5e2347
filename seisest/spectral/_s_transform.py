"""The S-transform with learned window widths."""

from typing import Literal

from numpy.typing import ArrayLike

from seisest._utils.units import to_hertz
from seisest.dsp import Array
from seisest.dsp.transforms.s_transform import store_magnitudes
from seisest.spectral._cube_base import Output, TimeFrequencyTransform
from seisest.spectral._windows import STransformEstimator, Window

# "auto" rows are this many deviations of a band-pass apart, which draws a smooth picture.
_ROW_SPACING = 0.5


class OptimizedSTransform(STransformEstimator, TimeFrequencyTransform):
    """Local spectra in Gaussian windows whose width, at each frequency, suits the section.

    A short window blurs frequency and a long one blurs time. `fit` finds, band by band, the width
    that concentrates the energy best. It does so once for the whole section, since widths that
    differ from trace to trace show as stripes. On field data they come out nearly constant, so this
    is then an STFT that tunes itself. Values are computed in single precision.

    Parameters
    ----------
    dt : float, optional
        Sample interval in seconds. Without it, `frequencies_` and `widths_` are per sample.
    frequencies : array or "auto"
        Rising frequencies in hertz. "auto" covers 0 to Nyquist, as an exact inverse needs; from
        fewer, the inverse returns their band.
    window : {"optimized", "published", "published-time", "stockwell"} or float
        "optimized" minimises the Renyi entropy of each sub-band's spectrogram. "published"
        minimises the Shannon entropy of each frequency's row, and "published-time" that of each
        time's spectrum. "stockwell" is the standard S-transform: a width of one period. A number
        is the fixed width of an STFT, as a standard deviation in seconds.
    width_factor : float
        Multiplies the widths. With "stockwell" it gives the generalised S-transform.
    output : {"amplitude", "energy", "complex"}
        A cosine reads its amplitude. "energy" is the square times the width, a density. Complex
        values have their phase from the first sample, and can be inverted.

    Attributes
    ----------
    frequencies_ : array of shape (n_frequencies,)
    widths_ : array of shape (n_frequencies,), or (n_times,) for "published-time"
        Standard deviations in seconds.
    bandwidths_ : array like `widths_`
        The frequency resolution in hertz: the width of the band in which a cosine shows with at
        least half its amplitude. A row far below its bandwidth mostly shows higher frequencies.

    See Also
    --------
    SpectralAttribute : A section from these spectra.
    SynchrosqueezedTransform : Sharper for lone tones.

    Notes
    -----
    With a Gaussian g of width s(f)::

        S(t, f) = sum over u of x(u) g((u - t) / s(f)) exp(-2 pi i f u)

    "published" and "published-time" are the methods of Radad et al. Learning one width for each
    sub-band, by Renyi entropy, is our own.

    References
    ----------
    Radad, M., Gholami, A., and Siahkoohi, H. R., 2015. S-transform with maximum energy
    concentration and its application to detect gas bearing zones and low-frequency shadows. Journal
    of the Earth and Space Physics, 41(3), 403-412. In Persian.

    Stockwell, R. G., Mansinha, L., and Lowe, R. P., 1996. Localization of the complex spectrum: The
    S transform. IEEE Transactions on Signal Processing, 44, 998-1001. doi:10.1109/78.492555

    Baraniuk, R. G., Flandrin, P., Janssen, A. J., and Michel, O. J., 2001. Measuring time-frequency
    information content using the Renyi entropies. IEEE Transactions on Information Theory, 47,
    1391-1409.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import OptimizedSTransform
    >>> tone = 3 * np.cos(2 * np.pi * 40 * np.arange(500) * 0.002)
    >>> cube = OptimizedSTransform(dt=0.002, frequencies=[20, 40, 60]).fit_transform([tone])
    >>> cube[0, :, 250].round(2)
    array([0., 3., 0.])
    """

    def __init__(
        self,
        *,
        dt: float | None = None,
        frequencies: ArrayLike | Literal["auto"] = "auto",
        window: Window = "optimized",
        width_factor: float = 1.0,
        output: Output = "amplitude",
    ) -> None:
        self.dt = dt
        self.frequencies = frequencies
        self.window = window
        self.width_factor = width_factor
        self.output = output

    def _fit(self, section: Array) -> None:
        self._transform = self._design_transform(section, _ROW_SPACING)
        self.frequencies_ = to_hertz(self._transform.frequencies, self._sample_interval).round(10)

    def _fill(self, cube: Array, traces: Array, peaks: Array) -> None:
        for number, row in enumerate(self._transform.rows(traces)):
            if cube.dtype.kind == "c":
                cube[:, number] = row * (peaks * self._transform.carrier(number).conj())
            else:
                store_magnitudes(row, peaks, cube, number)

    def _invert(self, cube: Array) -> Array:
        return self._transform.inverse(cube)

    def _energy_factors(self) -> Array:
        return self.widths_[:, None] if len(self._transform.widths) == 1 else self.widths_
