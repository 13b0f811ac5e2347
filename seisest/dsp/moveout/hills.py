"""The peaks of a velocity spectrum, block by block, and how far each stands out."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import gaussian_filter1d

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled

# A distinct peak rises this many noise levels over its higher valley.
_MIN_RELIEF = 1.5
# A distinct peak also rises this many noise levels over zero.
_MIN_HEIGHT = 6.0


@dataclass(frozen=True)
class Hills:
    """Each block cut at its valleys. All arrays have the blocks' shape."""

    smooth: Array
    peaks: Array
    """The row of each cell's peak."""
    relief: Array
    """A cell's height over its hill's higher valley; zero unless the peak is distinct."""
    noise: float
    """The rms of chance coherence, which shows where the spectrum is negative."""

    @classmethod
    def of(cls, blocks: Array) -> Self:
        smooth = gaussian_filter1d(blocks, 1, mode="nearest")
        noise = chance_level(blocks)
        peaks, valleys = _cut_at_valleys(smooth)
        heights = np.take_along_axis(smooth, peaks, axis=1)
        is_distinct = (heights - valleys > _MIN_RELIEF * noise) & (heights > _MIN_HEIGHT * noise)
        return cls(smooth, peaks, is_distinct * (smooth - valleys).clip(min=0), noise)

    def peaks_of(self, path: Array) -> Array:
        """The peak that lies uphill from the path in each block."""
        rows = path.round().astype(int).clip(0, self.peaks.shape[1] - 1)
        return self.peaks[np.arange(len(path)), rows]

    def under(self, path: Array) -> Array:
        """Whether each cell belongs to the hill that the path is on."""
        return self.peaks == self.peaks_of(path)[:, None]


def chance_level(blocks: Array) -> float:
    negative = blocks[blocks < 0]
    return float(np.sqrt(np.mean(negative**2))) if negative.size else 0.0


@compiled
def _cut_at_valleys(blocks: Array) -> tuple[Array, Array]:
    n_rows = blocks.shape[1]
    peaks = np.empty(blocks.shape, np.int64)
    valleys = np.empty(blocks.shape)
    for k, block in enumerate(blocks):
        first = peak = 0
        for row in range(1, n_rows):
            if block[row] > block[peak]:
                peak = row
            if row == n_rows - 1 or block[row - 1] > block[row] <= block[row + 1]:
                peaks[k, first : row + 1] = peak
                valleys[k, first : row + 1] = max(block[first], block[row], 0.0)
                first = peak = row
    return peaks, valleys
