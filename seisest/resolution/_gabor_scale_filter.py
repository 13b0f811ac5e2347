"""Bandwidth extension for a wavelet that changes with time."""

from functools import partial
from typing import Literal

from seisest._utils.validation import Phase
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.source import estimated_source, without_shelf
from seisest.dsp.denoising.learned import Noise
from seisest.dsp.inversion.compression import Compressor
from seisest.dsp.inversion.wavelet_drift import without_geology
from seisest.dsp.transforms.gabor import GaborFilter, estimate_local_spectra
from seisest.resolution._gabor_base import GaborEstimator
from seisest.resolution._scaling_base import KeepLows, Scale, WaveletScaler


class GaborScaleFilter(GaborEstimator, WaveletScaler):
    """A `ScaleFilter` for attenuated data: each time gets the filter for its own wavelet.

    The output has the attenuated wavelet of each time, `scale` times shorter. This is not Q
    compensation: amplitudes still decay, and dispersion is not corrected. Wavelet and noise are
    averaged over all traces, so the filter does not vary along the line.

    Parameters
    ----------
    scale : float or "auto"
        How many times shorter the wavelet becomes. "auto" gives the shortest wavelet that the data
        supports without ringing, up to a scale of 3, and may change nothing. Use it on field data.
    keep_lows : bool or "auto"
        Stretch only the spectrum above its peak, and fade the lift out where it would ring. The
        lift then adds no noise. "auto" is true with an automatic scale.
    along_beds : bool
        Recover the weak frequencies from neighbours along the beds, and then lift them. Use it on
        a stacked line or cube, in place of a denoiser: it removes noise, and stops at faults. Where
        neighbours cannot help, the filter works trace by trace.
    noise : {"random", "migrated"}
        With `along_beds`, the noise to remove. "migrated" includes noise that a few neighbours
        share. It takes most clinoforms and crossing events for that, and fades narrow channels.
    alpha : float
        The least noise to assume, as a share of each window's peak power. Lower it for noise-free
        data.
    window : float or "auto"
        Standard deviation of the Gaussian windows, in seconds. "auto" is `n_periods` dominant
        periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    smoothing : float
        Windows over which spectra are averaged. More is steadier, and follows changes later.
        Where traces share their reflections, the wavelet's shape is averaged over many more, since
        a window's spectrum is then mostly its own geology.
    phase : {"zero", "minimum"}
        The wavelet's phase.
    max_frequency : float, optional
        The output is zero above this frequency, in hertz.
    dt : float, optional
        Sample interval in seconds; needed only for `max_frequency` or a `window` in seconds.

    Attributes
    ----------
    scale_ : float
        The scale that was used. With `keep_lows_` as `keep_lows`, it gives the same filter again.
    keep_lows_ : bool
    along_beds_ : bool
        Whether neighbours are used. Then `response_` acts on their mean along the beds.
    times_ : array
    frequencies_ : array
        In seconds from the first sample and hertz, or in samples without `dt`.
    response_ : array of shape (n_windows, n_frequencies)

    See Also
    --------
    ScaleFilter : One filter for all times.
    InverseQFilter : Gives late reflections the early ones' wavelet.

    Notes
    -----
    In the window at time t, with the local wavelet W::

        W(t, f / scale) W(t, f) / (scale (W(t, f)^2 + noise(t, f)))

    The Gabor form is that of the thesis behind the paper below. Damping by the measured noise,
    `keep_lows`, `along_beds` and the automatic scale are our own.

    References
    ----------
    Improving seismic vertical resolution using the time-scaling property of the Fourier transform
    (our translation from Persian). Shahrood University of Technology; Journal of Research on
    Applied Geophysics. Its authors and year were not found.

    Margrave, G. F., Lamoureux, M. P., and Henley, D. C., 2011. Gabor deconvolution: Estimating
    reflectivity by nonstationary deconvolution of seismic data. Geophysics, 76, W15-W30.
    doi:10.1190/1.3560167

    Examples
    --------
    >>> from seisest import GaborScaleFilter, datasets
    >>> model = datasets.make_spikes(q=50, snr=20, target_scale=2, random_state=0)
    >>> GaborScaleFilter(scale=2).fit(model.data).score(model.data, model.target) > 6
    True
    """

    def __init__(
        self,
        scale: Scale = 2.0,
        *,
        keep_lows: KeepLows = "auto",
        along_beds: bool = False,
        noise: Noise = "random",
        alpha: float = 1e-6,
        window: float | Literal["auto"] = "auto",
        n_periods: float = 2.0,
        smoothing: float = 0.8,
        phase: Phase = "zero",
        max_frequency: float | None = None,
        dt: float | None = None,
    ) -> None:
        self.scale = scale
        self.keep_lows = keep_lows
        self.along_beds = along_beds
        self.noise = noise
        self.alpha = alpha
        self.window = window
        self.n_periods = n_periods
        self.smoothing = smoothing
        self.phase = phase
        self.max_frequency = max_frequency
        self.dt = dt

    def _fit(self, section: Array, grid: Grid | None = None) -> None:
        self._check_parameters()
        gabor = self._windows(section)
        # The wavelet is then read from a mean of many traces, which shows one reflectivity.
        recovered = self._recover(section, grid, gabor, 2 * self.smoothing)
        if self._weak_band:
            measured = spectra = list(self._weak_band.spectra)
        else:
            measured = estimate_local_spectra(section, gabor, self.smoothing)
            spectra = without_shelf(without_geology(measured, self.smoothing))
            if measured[0].is_of_few and self._keeps_lows:
                # A dull window may be noisy too, which only neighbours could tell.
                spectra = [estimate_spectrum(without_steep_decay(section)[0])] * len(spectra)
        self._filter = GaborFilter.design(measured, gabor, self.alpha)
        compressors = []
        for local in spectra:
            source_at = partial(estimated_source, local, phase=self.phase)
            compressors.append(
                Compressor(source_at, local, gabor.frequencies, self.alpha, self.along_beds_)
            )
        self.response_ = self._choose_responses(section, recovered, compressors, self._filter.apply)
