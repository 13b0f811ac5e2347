"""The bands of an undecimated wavelet transform, without its delays.

Analysis and synthesis together have a real response, so filtering with that keeps every band
aligned in time, and works at any trace length.
"""

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.spectra import wavelet_spectrum


def split_bands(section: Array, scaling_filter: Array, n_levels: int, n_bands: int | None) -> Array:
    """The section's bands, ``(n_bands, n_traces, n_times)``, from high frequencies to low.

    With `n_bands`, they are the details and the last approximation, the finest merged until that
    many remain, and add up to the section. Without, they are every detail and every approximation.
    """
    n_times = section.shape[1]
    reach = min((len(scaling_filter) - 1) * 2**n_levels, 2 * n_times)
    n_fft = fft.next_fast_len(n_times + reach, real=True)
    # The response of the approximation after 0, 1, ... `n_levels` levels.
    lows = np.ones((n_levels + 1, n_fft // 2 + 1))
    for level in range(n_levels):
        folded = np.abs((2**level * fft.rfftfreq(n_fft) + 0.5) % 1 - 0.5)
        halfband = np.abs(wavelet_spectrum(scaling_filter, folded)) ** 2 / 2
        lows[level + 1] = lows[level] * halfband
    if n_bands is None:
        responses = np.vstack([-np.diff(lows, axis=0), lows[1:]])
    else:
        lows = np.vstack([lows[:1], lows[1:][1 - n_bands :]])
        responses = -np.diff(lows, axis=0, append=0)
    spectra = fft.rfft(section, n_fft) * responses[:, None].astype(section.dtype)
    return fft.irfft(spectra, n_fft, overwrite_x=True)[..., :n_times]
