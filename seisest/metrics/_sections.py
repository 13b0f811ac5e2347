"""Measures of a result against its known truth."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import uniform_filter
from scipy.signal import resample

from seisest._utils import limits
from seisest._utils.units import check_dt, needed_dt, to_hertz, to_seconds
from seisest._utils.validation import as_pair, as_section, as_wavelet, check_number
from seisest.dsp import Array
from seisest.dsp.core.measures import (
    aligned_correlation,
    cosine,
    cosine_to_db,
    energy_overlap,
    percent_error,
    snr_db,
)
from seisest.dsp.core.mutes import alive_traces, live_mask
from seisest.dsp.core.spectra import centroid, mean_power, padded_length
from seisest.io._containers import as_traces

# The window and the two stabilisers of Wang et al. (2004), as scikit-image has them.
_WINDOW = 7
_K1, _K2 = 0.01, 0.03

_UPSAMPLING = 8
# Two peaks are apart if the trace between them dips below this share of the lower one.
_DIP = 0.95
# Noise alone can seem to resolve a bed on most traces, but rarely on this share of them.
_MIN_SHARE = 0.8


def snr(target: ArrayLike, estimate: ArrayLike) -> float:
    """Signal-to-noise ratio in dB: ``10 log10(|target|^2 / |target - estimate|^2)``.

    Examples
    --------
    >>> from seisest.metrics import snr
    >>> round(snr([1, -1], [1.1, -0.9]), 6)
    20.0
    """
    return snr_db(*as_pair(target, estimate))


def scaled_snr(target: ArrayLike, estimate: ArrayLike) -> float:
    """`snr` after the one gain, of either sign, that brings `estimate` closest to `target`.

    Examples
    --------
    >>> from seisest.metrics import scaled_snr
    >>> round(scaled_snr([3, 4], [0, 100]), 2)
    4.44
    """
    target, estimate = as_pair(target, estimate)
    energy = np.vdot(estimate, estimate)
    return snr_db(target, estimate * (np.vdot(target, estimate) / energy if energy else 0))


def correlation(target: ArrayLike, estimate: ArrayLike) -> float:
    """Pearson's correlation over all samples; 0 if either array is constant."""
    target, estimate = as_pair(target, estimate)
    return cosine(target - target.mean(), estimate - estimate.mean())


def neighbor_correlation(X: ArrayLike) -> float:
    """The mean correlation of each live trace with the next, where neither is muted.

    It needs no target. Reflections are continuous and noise is not, so a fall after sharpening
    means that noise was lifted.
    """
    given = as_traces(X)
    section = given.samples
    alive = alive_traces(section)
    if alive.sum() < 2:
        raise ValueError(f"X has {alive.sum()} live traces, so no neighbours. Pass two or more.")
    live = live_mask(section)
    lines = (rows[alive[rows]] for rows in given.groups)
    neighbours = (pair for rows in lines for pair in pairwise(rows))
    pairs = ((section[one], section[other], live[one] & live[other]) for one, other in neighbours)
    values = [correlation(left[both], right[both]) for left, right, both in pairs if both.any()]
    return float(np.mean(values)) if values else 0.0


def spectral_centroid(X: ArrayLike, *, dt: float | None = None) -> float:
    """The mean frequency of the power spectrum, in hertz, or in cycles per sample without `dt`.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.metrics import spectral_centroid
    >>> tone = np.cos(2 * np.pi * 30 * np.arange(500) * 0.002)
    >>> round(spectral_centroid(tone, dt=0.002))
    30
    """
    return centroid(*_power_spectrum(X, dt))


def spectral_bandwidth(X: ArrayLike, *, dt: float | None = None) -> float:
    """The standard deviation of the power spectrum about `spectral_centroid`, in the same unit."""
    frequencies, power = _power_spectrum(X, dt)
    return float(np.sqrt(centroid((frequencies - centroid(frequencies, power)) ** 2, power)))


def _power_spectrum(X: ArrayLike, dt: float | None) -> tuple[Array, Array]:
    check_dt(dt)
    traces = as_traces(X, dt=dt)
    section = traces.samples
    if not section.any():
        raise ValueError("X is all zero, so it has no spectrum. Pass a section with live traces.")
    n_fft = padded_length(section.shape[1])
    return to_hertz(fft.rfftfreq(n_fft), traces.geometry.dt), mean_power(section, n_fft)


def rmse(target: ArrayLike, estimate: ArrayLike) -> float:
    """The root of the mean squared error, in the data's unit; lower is better."""
    target, estimate = as_pair(target, estimate)
    return float(np.sqrt(np.mean((target - estimate) ** 2)))


def psnr(target: ArrayLike, estimate: ArrayLike) -> float:
    """Peak signal-to-noise ratio in dB: the target's range, from lowest to highest, over `rmse`.

    Examples
    --------
    >>> from seisest.metrics import psnr
    >>> round(psnr([1, -1], [1.2, -0.8]), 6)
    20.0
    """
    target, estimate = as_pair(target, estimate)
    extent, error = _range_of(target), rmse(target, estimate)
    return float(20 * np.log10(extent / error)) if error else np.inf


def ssim(target: ArrayLike, estimate: ArrayLike) -> float:
    """The mean structural similarity of Wang et al. (2004); 1 is a perfect match.

    The window has 7 samples along each axis of a line or cube, and skips an axis that is shorter.
    The range is the target's.
    """
    traces = as_traces(target, "target")
    x, y = (traces.with_samples(each).array for each in as_pair(target, estimate))
    size = [_WINDOW if count >= _WINDOW else 1 for count in x.shape]
    if (count := np.prod(size)) == 1:
        raise ValueError(f"ssim needs {_WINDOW} samples or more, and target has shape {x.shape}.")
    extent = _range_of(x)
    x, y = x / extent, y / extent
    inside = tuple(slice(n // 2, length - n // 2) for n, length in zip(size, x.shape, strict=True))
    products = x, y, x * x + y * y, x * y
    mean_x, mean_y, squares, cross = (uniform_filter(each, size)[inside] for each in products)
    variances = (squares - mean_x**2 - mean_y**2) * count / (count - 1)
    covariance = (cross - mean_x * mean_y) * count / (count - 1)
    levels = (2 * mean_x * mean_y + _K1**2) / (mean_x**2 + mean_y**2 + _K1**2)
    return float(np.mean(levels * (2 * covariance + _K2**2) / (variances + _K2**2)))


def _range_of(target: Array) -> float:
    if not np.ptp(target):
        raise ValueError("target is constant, so it has no range. Use rmse.")
    return float(np.ptp(target))


def wavelet_snr(target: ArrayLike, estimate: ArrayLike) -> float:
    """The SNR in dB of a wavelet after the best shift, sign and gain; lengths may differ.

    A correlation of 0.98 is 14 dB, and assuming zero phase already reaches that.

    Examples
    --------
    >>> from seisest.metrics import wavelet_snr
    >>> round(wavelet_snr([0, 1, -1, 0], [-5, 5])) > 100
    True
    """
    correlation = aligned_correlation(as_wavelet(target), as_wavelet(estimate))
    return cosine_to_db(min(correlation, 1 - 1e-15))


def reflectivity_correlation(
    target: ArrayLike, estimate: ArrayLike, *, smoothing: float = 1.0
) -> float:
    """The correlation after the one shift and sign that suit the whole section best.

    No blind method can know either. Both arrays are first smoothed by a Gaussian of `smoothing`
    samples, so that a spike one sample off still counts for something.
    """
    smoothing = check_number(smoothing, "smoothing", at_least=0, at_most=limits.SMOOTHING)
    return aligned_correlation(*as_pair(target, estimate), smoothing)


def thinnest_bed(
    X: ArrayLike, *, tops: ArrayLike, thicknesses: ArrayLike, amplitudes: ArrayLike, dt: float
) -> float:
    """The thickness in seconds from which all beds are resolved; infinite if the thickest is not.

    Reflections of equal polarity are resolved if each has a peak within a quarter of the thickness
    of its time, with a dip between. Those of opposite polarity are if the time from peak to trough
    is the thickness, to within a quarter. That must hold on four live traces in five.

    Parameters
    ----------
    X : array of shape (n_traces, n_times)
    tops, thicknesses, amplitudes, dt
        As in the Bunch from `datasets.make_thin_beds`.

    Examples
    --------
    >>> from seisest.metrics import thinnest_bed
    >>> from seisest import datasets
    >>> beds = datasets.make_thin_beds()
    >>> truth = {key: beds[key] for key in ("tops", "thicknesses", "amplitudes", "dt")}
    >>> thinnest_bed(beds.data, **truth)
    0.012
    """
    section = as_section(X)
    step = check_number(dt, "dt", above=0) / _UPSAMPLING
    traces = resample(section[section.any(axis=1)], _UPSAMPLING * section.shape[1], axis=1)
    starts, widths = np.asarray(tops, float), np.asarray(thicknesses, float)
    signs = np.sign(np.reshape(amplitudes, (len(widths), 2, -1))[..., 0])
    thinnest = np.inf
    for bed in np.argsort(-widths):
        is_resolved = _has_two_peaks if signs[bed, 0] == signs[bed, 1] else _has_true_spacing
        place = starts[bed] / step, widths[bed] / step
        verdicts = [is_resolved(signs[bed, 0] * trace, *place) for trace in traces]
        if not verdicts or np.mean(verdicts) < _MIN_SHARE:
            break
        thinnest = float(widths[bed])
    return thinnest


def _has_two_peaks(trace: Array, top: float, thickness: float) -> bool:
    middle = trace[1:-1]
    peaks = 1 + np.flatnonzero((middle > trace[:-2]) & (middle >= trace[2:]) & (middle > 0))
    tolerance = max(thickness / 4, _UPSAMPLING / 2) + 1e-6
    upper, lower = (peaks[np.abs(peaks - time) <= tolerance] for time in (top, top + thickness))
    if not (upper.size and lower.size and upper[0] < lower[-1]):
        return False
    return bool(trace[upper[0] : lower[-1]].min() <= _DIP * trace[[upper[0], lower[-1]]].min())


def _has_true_spacing(trace: Array, top: float, thickness: float) -> bool:
    reach = max(thickness, 5 * _UPSAMPLING)
    around = trace[max(0, round(top - reach)) : round(top + thickness + reach) + 1]
    return bool(abs(around.argmin() - around.argmax() - thickness) <= thickness / 4 + 1e-6)


def renyi_entropy(
    X: ArrayLike, *, order: float = 3, frequencies: ArrayLike | None = None, dt: float | None = None
) -> float:
    """The bits that a trace's energy spreads over, averaged over live traces; lower is sharper.

    With `frequencies` and `dt`, a cell counts by its area, so that grids can be compared.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.metrics import renyi_entropy
    >>> round(renyi_entropy(np.ones((4, 8))), 6)
    5.0
    """
    energy = _as_energy(X, "X")
    if check_number(order, "order", above=0) == 1:
        raise ValueError("order must not be 1. Shannon's entropy is its limit: try 1.001.")
    areas = to_seconds(np.gradient(_rows(frequencies, energy))[:, None], dt)
    totals = (energy * areas).sum(axis=(1, 2), keepdims=True)
    if not totals.any():
        raise ValueError("X is all zero, so it has no entropy. Pass live traces.")
    densities = energy[totals.ravel() > 0] / totals[totals.ravel() > 0]
    return float(np.log2((densities**order * areas).sum(axis=(1, 2))).mean() / (1 - order))


def time_frequency_correlation(target: ArrayLike, estimate: ArrayLike) -> float:
    """The 2-D correlation of the energies' square roots: 1 if they are proportional."""
    return energy_overlap(*_as_pair(target, estimate))


def instantaneous_frequency_correlation(
    target: ArrayLike, estimate: ArrayLike, *, frequencies: ArrayLike | None = None
) -> float:
    """The correlation in time of the two mean frequencies, weighted by the target's energy."""
    ideal, energy = _as_pair(target, estimate)
    weights = ideal.sum(axis=1)
    if not weights.any():
        raise ValueError("target is all zero, so it has no frequency. Pass the ideal energy.")
    tracks = (_rows(frequencies, x) @ x / x.sum(axis=1).clip(min=1e-300) for x in (ideal, energy))
    return cosine(*(np.sqrt(weights) * (t - np.average(t, weights=weights)) for t in tracks))


def _as_energy(values: ArrayLike, name: str) -> Array:
    energy = np.asarray(values)
    if energy.dtype.kind not in "iuf" or energy.ndim not in (2, 3) or not (energy >= 0).all():
        raise ValueError(
            f"{name} must be energy, not negative, of shape (n_frequencies, n_times) or with "
            'traces first. Transform with output="energy".'
        )
    return energy.astype(np.float64).reshape(-1, *energy.shape[-2:])


def _as_pair(target: ArrayLike, estimate: ArrayLike) -> tuple[Array, Array]:
    ideal, energy = _as_energy(target, "target"), _as_energy(estimate, "estimate")
    if ideal.shape != energy.shape:
        raise ValueError(
            f"target has shape {ideal.shape} and estimate has {energy.shape}. Give the transform "
            "the target's frequencies."
        )
    return ideal, energy


def _rows(frequencies: ArrayLike | None, energy: Array) -> Array:
    rows = np.arange(energy.shape[1]) if frequencies is None else np.asarray(frequencies)
    if rows.shape != energy.shape[1:2] or len(rows) < 2:
        raise ValueError(
            f"The energy has {energy.shape[1]} rows. Give two or more, each a frequency."
        )
    return rows.astype(np.float64)


def velocity_error(
    target: ArrayLike,
    estimate: ArrayLike,
    *,
    reflector_times: ArrayLike | None = None,
    dt: float | None = None,
) -> float:
    """The mean absolute error of velocities, in percent; lower is better.

    Parameters
    ----------
    target, estimate : arrays of shape (n_times,)
        Samples where `target` is zero are left out. NaN picks give an infinite error.
    reflector_times : array, optional
        Score only at these times, in seconds from the first sample: between reflections the data
        says nothing about velocity. It needs `dt`.

    Examples
    --------
    >>> from seisest.metrics import velocity_error
    >>> velocity_error([2000, 3000], [2020, 2910])
    2.0
    """
    truth, picks = np.asarray(target, dtype=np.float64), np.asarray(estimate, dtype=np.float64)
    if truth.ndim != 1 or truth.shape != picks.shape:
        raise ValueError(
            f"target has shape {truth.shape} and estimate has {picks.shape}. Give one velocity per "
            "sample in each, as from predict."
        )
    if reflector_times is not None:
        samples = np.asarray(reflector_times) / needed_dt(dt, "reflector_times")
        truth, picks = (np.interp(samples, np.arange(len(v)), v) for v in (truth, picks))
    return percent_error(truth, picks)
