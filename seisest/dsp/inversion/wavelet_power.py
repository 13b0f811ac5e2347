"""The wavelet's power spectrum, fitted to a periodogram and followed down into the noise.

The fit maximises Whittle's likelihood, less a penalty on the third derivative of the log power.
A power of frequency times a Gaussian costs nothing, so the geology's peaks and notches are ignored
and a weak flank is continued as it began. A filter may have cut the band, so the flank is believed
only while the periodogram bears it out.

Pawitan, Y., and O'Sullivan, F., 1994. Nonparametric spectral density estimation using penalized
Whittle likelihood. Journal of the American Statistical Association, 89, 600-610.
"""

import numpy as np
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.signal_noise import Spectrum

# Evidence for a frequency is sought in a band above it that is this many dominant frequencies wide.
_EVIDENCE_WIDTH = 0.3
# Signal is certain if it tops this many times the noise by two standard errors.
_MIN_SNR = 1.0
# Beyond that, the band ends where under this share of the fitted power is found.
_MIN_FOUND = 0.45
_BINS_PER_DOMINANT = 8
_STIFFNESS = 0.3
_MAX_STEPS = 25


def wavelet_power(
    raw: Array, noise: Array, period: float, n_times: float, n_traces: float
) -> Spectrum:
    """`raw` averages one reflectivity of `n_times` samples, and `n_traces` draws of the noise."""
    frequencies = np.linspace(0, NYQUIST, len(raw))
    width = max(round(_EVIDENCE_WIDTH / period / frequencies[1]), 1)
    is_high = frequencies > 1 / period
    # The noise's level is only roughly known, and the quietest frequencies show it.
    over = uniform_filter1d(raw / noise, 2 * width)[is_high & (frequencies < 0.7 * NYQUIST)]
    if over.size:
        noise = noise * np.clip(np.median(over[over <= 2 * abs(over.min())]), 0.5, 1.5)

    def ahead(power: Array) -> Array:
        """Only upwards, since a centred mean would carry the band on beyond a sharp cut."""
        return uniform_filter1d(power / noise, width, origin=-(width // 2))

    found, error = ahead(raw) - 1, 1 / np.sqrt(width * frequencies[1] * n_times * n_traces)
    is_certain = np.cumsum(is_high & (found < _MIN_SNR + 2 * error)) == 0
    weights = n_times * frequencies[1] * (np.arange(len(raw)) < is_certain.sum() + width // 2)
    signal = _fitted(frequencies * period, raw, noise, weights)
    signal *= np.cumsum(~is_certain & (found + error < _MIN_FOUND * ahead(signal))) == 0
    return Spectrum(frequencies, signal + noise, noise, signal, is_shared=True)


def _fitted(frequencies: Array, raw: Array, noise: Array, weights: Array) -> Array:
    """By Fisher's scoring. Frequencies are in units of the dominant one.

    The fit goes on for one such unit beyond the last frequency that has a weight.
    """
    stop = min(len(raw), int(np.count_nonzero(weights) + 1 / frequencies[1]) + 4)
    size = max(min(int(1 / (_BINS_PER_DOMINANT * frequencies[1])), stop // 5), 1)
    starts = np.arange(0, stop, size)
    counts = np.diff(starts, append=stop)
    centres, raw, noise, weights = (
        np.add.reduceat(values[:stop], starts) / counts
        for values in (frequencies, raw, noise, weights)
    )
    weights *= counts
    third = np.diff(np.eye(len(centres)), 3, axis=0) / (size * frequencies[1]) ** 2.5
    rise = third @ np.log(centres + 0.05)
    third -= np.outer(rise, rise @ third) / (rise @ rise)
    penalty = _STIFFNESS * third.T @ third
    logs = gaussian_filter1d(np.log(np.maximum(raw - noise, 0.1 * noise)), 2, mode="nearest")
    for _ in range(_MAX_STEPS):
        total = np.exp(logs) + noise
        share = 1 - noise / total
        slope = weights * share * (raw / total - 1) - penalty @ logs
        change = np.linalg.solve(penalty + np.diag(weights * (share**2 + 0.01) + 1e-6), slope)
        logs += change / max(np.abs(change).max() / 3, 1)
        if np.abs(share * change).max() < 0.01:
            break
    # Where nothing was measured, the flank must not rise again.
    last = max(np.count_nonzero(weights) - 1, 0)
    logs[last:] = np.minimum.accumulate(logs[last:])
    return np.exp(np.interp(frequencies, centres, logs)) * (np.arange(len(frequencies)) < stop)
