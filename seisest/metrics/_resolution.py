"""Measures of deconvolution and of resolution."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import resample

from seisest._utils import limits
from seisest._utils.validation import as_pair, as_section, as_wavelet, check_number
from seisest.dsp import Array
from seisest.dsp.core.measures import aligned_correlation, cosine_to_db

_UPSAMPLING = 8
# Two peaks are apart if the trace between them dips below this share of the lower one.
_DIP = 0.95
# Noise alone can seem to resolve a bed on most traces, but rarely on this share of them.
_MIN_SHARE = 0.8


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
