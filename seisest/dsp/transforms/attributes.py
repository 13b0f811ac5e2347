"""Attributes of local spectra, gathered one frequency at a time so that no cube is held."""

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.transforms.s_transform import STransform

# A row with less than this share of the peak row's amplitude is not trusted.
_FAINT = 0.01


class SpectrumSummary:
    """One pass over the rows of a section whose traces have a peak of about 1."""

    def __init__(self, transform: STransform, section: Array) -> None:
        self._transform, self._section = transform, section
        frequencies = transform.frequencies
        midpoints = np.convolve(frequencies, [0.5, 0.5], "valid")
        edges = np.r_[frequencies[0], midpoints, frequencies[-1]]
        self._spans = np.diff(edges).astype(np.float32)
        # The amplitudes of the last two rows; of the peak row and its neighbours; and their area.
        self._state = np.zeros((6, *section.shape), np.float32)
        self._peak_rows = np.zeros(section.shape, np.int32)
        last = len(frequencies) - 1
        for number, row in enumerate(transform.rows(section)):
            _take_row(row, number, last, self._spans[number], self._state, self._peak_rows)

    def peak(self) -> tuple[Array, Array]:
        """The peak's frequency and amplitude, from a parabola through the log amplitudes.

        That is exact for a tone, whose spectrum is a Gaussian.
        """
        logs = np.log(self._state[2:5] + TINY)
        frequencies = self._transform.frequencies.astype(np.float32)
        left, middle, right = (frequencies[self._peak_rows + shift] for shift in (-1, 0, 1))
        width = self._transform.widths.max(axis=0).astype(np.float32)[self._peak_rows]
        rise, fall = (logs[1] - logs[0]) / (middle - left), (logs[2] - logs[1]) / (right - middle)
        # A row far down the peak's flank is mostly leakage. A tone's known bend stands in for it.
        tone_turn = -2 * (np.pi * width) ** 2 * (right - left)
        is_faint = logs < logs[1] + np.log(np.float32(_FAINT))
        rise = np.where(is_faint[0] & (logs[0] < logs[2]), fall - tone_turn, rise)
        fall = np.where(is_faint[2] & (logs[0] >= logs[2]), rise + tone_turn, fall)
        bend = (fall - rise) / (right - left)
        vertex = (left + middle) / 2 - rise / (2 * np.minimum(bend, -1e-6))
        frequency = vertex.clip(left, right)
        level = logs[1] + (frequency - middle) * (rise + bend * (frequency - left))
        # A notch beside the peak would bend the parabola more than any window can.
        limit = logs.max(axis=0) + (np.pi * width * (right - left)) ** 2 / 6
        return frequency, np.exp(np.minimum(level, limit))

    def quantile(self, share: float) -> Array:
        """The frequency below which `share` of the spectrum's area lies. It takes a second pass."""
        remaining = share * self._state[5]
        frequency = np.full(remaining.shape, self._transform.frequencies[0], np.float32)
        for span, row in zip(self._spans, self._transform.rows(self._section), strict=True):
            amplitude = np.abs(row) + TINY
            frequency += (remaining / amplitude).clip(0, span)
            remaining = (remaining - span * amplitude).clip(min=0)
        return frequency


@compiled
def _take_row(
    row: Array, number: int, last: int, span: float, state: Array, peak_rows: Array
) -> None:
    """Keep the three neighbouring rows around the highest amplitude so far."""
    older, newer = state[0], state[1]
    left, middle, right = state[2], state[3], state[4]
    area = state[5]
    for i in range(len(row)):
        for t in range(row.shape[1]):
            first, second = older[i, t], newer[i, t]
            third = np.sqrt(row[i, t].real ** 2 + row[i, t].imag ** 2)
            older[i, t], newer[i, t] = second, third
            area[i, t] += span * third
            candidate = max(second, third) if number == last else second
            if number == 2 or (number > 2 and candidate > max(left[i, t], middle[i, t])):
                left[i, t], middle[i, t], right[i, t] = first, second, third
                peak_rows[i, t] = number - 1
