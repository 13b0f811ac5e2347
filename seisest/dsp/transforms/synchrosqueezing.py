"""The synchrosqueezed wavelet transform.

Its filters add up to one and squeezing only moves values between rows, so the rows add up to the
analytic signal: the inverse is exact.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.transforms.s_transform import analytic_spectra

# The lowest voice that is of use, over the dominant frequency.
LOWEST_VOICE = 1 / 7
# Traces are mirrored over this share of the lowest voice's period.
_PADDING_PERIODS = 0.6
# Values in a batch of voices: few enough to stay in cache.
_BATCH_VALUES = 2**14


@dataclass(frozen=True)
class Synchrosqueezer:
    """For traces of `n_times` samples, with `n_rows` rows evenly spaced from 0 to Nyquist."""

    n_times: int
    lowest: float
    n_voices: int
    n_rows: int

    def forward(self, trace: Array) -> Array:
        """Complex values, ``(n_rows, n_times)``, of a trace whose peak is about 1."""
        margin = min(round(_PADDING_PERIODS / self.lowest), self.n_times)
        n_fft = 2 * fft.next_fast_len(-(-self.n_times // 2) + margin, real=True)
        bank = wavelet_bank(n_fft, self.lowest, self.n_voices)
        padded = np.pad(trace, (margin, n_fft - margin - self.n_times), mode="reflect")
        spectrum = analytic_spectra(padded.astype(np.float32), n_fft) / n_fft
        both = np.stack([spectrum, spectrum * fft.rfftfreq(n_fft).astype(np.float32)])[:, None]
        squeezed = np.zeros((self.n_rows, self.n_times), np.complex64)
        size = 4 * max(1, _BATCH_VALUES // (4 * n_fft))
        work = np.empty((2, size, n_fft), np.complex64)
        for start in range(0, len(bank), size):
            filters = bank[start : start + size]
            voices = work[:, : len(filters)]
            voices[..., len(spectrum) :] = 0
            np.multiply(both, filters, out=voices[..., : len(spectrum)])
            voices = fft.ifft(voices, norm="forward", overwrite_x=True)
            _squeeze(voices[0], voices[1], margin, squeezed)
        return squeezed


@lru_cache(maxsize=4)
def wavelet_bank(n_fft: int, lowest: float, n_voices: int) -> Array:
    """Complex Mexican hats, with all that lies below them in the lowest."""
    count = 1 + max(1, round(n_voices * np.log2(NYQUIST / lowest)))
    frequencies = fft.rfftfreq(n_fft)
    relative = frequencies / np.geomspace(lowest, NYQUIST, count)[:, None]
    argument = ((1 + np.sqrt(2)) * relative - 1).clip(min=0)
    bank = argument**2 * np.exp(-(argument**2) / 2)
    bank[0] += np.exp(-(relative[0] ** 2))
    bank /= bank.sum(axis=0)
    return np.where(bank > 1e-12, bank, 0).astype(np.float32)


@compiled
def _squeeze(voices: Array, weighted: Array, margin: int, squeezed: Array) -> None:
    """Add each value to the row of its instantaneous frequency, which is ``weighted / voices``."""
    n_rows, n_times = squeezed.shape
    top, scale = np.float32(n_rows - 1), np.float32((n_rows - 1) / NYQUIST)
    rows = np.empty(n_times, np.uint32)
    for voice in range(len(voices)):
        values, partners = voices[voice, margin:], weighted[voice, margin:]
        for t in range(n_times):
            power = values[t].real ** 2 + values[t].imag ** 2 + np.float32(TINY)
            product = partners[t].real * values[t].real + partners[t].imag * values[t].imag
            rows[t] = np.int32(min(scale * abs(product) / power + np.float32(0.5), top))
        for t in range(n_times):
            squeezed[rows[t], t] += values[t]
