"""Measures of whole sections."""

from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft

from seisest._utils.units import check_dt, to_hertz
from seisest._utils.validation import as_pair
from seisest.dsp import Array
from seisest.dsp.core.measures import cosine, snr_db
from seisest.dsp.core.mutes import alive_traces, live_mask
from seisest.dsp.core.spectra import centroid, mean_power, padded_length
from seisest.io._containers import as_traces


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
