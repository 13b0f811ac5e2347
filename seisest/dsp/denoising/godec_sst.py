"""GoDec as published: on the magnitude of each trace's synchrosqueezed transform.

For that magnitude M it minimises ``|M - L - S|^2 / 2 + threshold |S|_1``, with L of a given rank
(Zhou and Tao, 2011). The signal is L, with the phase of the transform.
"""

from dataclasses import dataclass

import numpy as np

from seisest.dsp import GAUSSIAN_MAD, Array
from seisest.dsp.core.levels import noise_trend
from seisest.dsp.core.mutes import live_rms, live_spans
from seisest.dsp.transforms.synchrosqueezing import LOWEST_VOICE, Synchrosqueezer

_ROWS_PER_FREQUENCY = 32
_FIRST_POWER_STEPS = 3
_ITERATIONS_PER_PASS = 10
# The most rows, which bounds the cost on oversampled data.
_MAX_ROWS = 1024
_VOICES_PER_OCTAVE = 16
_RANK = 3
# The noise's level is followed over this many dominant periods. A burst must be under half as long.
_TREND_PERIODS = 24
# The sparse threshold, in robust standard deviations of the magnitudes.
_THRESHOLD = 0.2
# Not in the published method: the low-rank part is lowered by this many deviations, the pedestal
# that noise gives it.
_PEDESTAL = 0.4
# The low-rank part is then raised by this gain, since it blurs the signal's thin ridges.
_GAIN = 2.0


@dataclass(frozen=True)
class SSTGoDec:
    """The settings of `GoDecDenoiser`, with the dominant `period` in samples."""

    period: float
    rank: int | None
    alpha: float
    n_passes: int
    seed: int

    def decompose(self, section: Array) -> tuple[Array, Array]:
        """The signal and the sparse part."""
        parts = np.zeros((2, *section.shape), section.dtype)
        n_rows = min(round(_ROWS_PER_FREQUENCY * self.period / 2), _MAX_ROWS)
        squeezer = None
        for index, (start, stop) in enumerate(zip(*live_spans(section), strict=True)):
            if start == stop:
                continue
            if squeezer is None or squeezer.n_times != stop - start:
                lowest = LOWEST_VOICE / self.period
                squeezer = Synchrosqueezer(stop - start, lowest, _VOICES_PER_OCTAVE, n_rows)
            trace = section[index, start:stop]
            amplitude = live_rms(trace)
            # Fourth differences keep the upper band, which is mostly noise.
            upper_band = np.abs(np.convolve(trace, [1, -4, 6, -4, 1])[2:-2])
            trend = noise_trend(upper_band, round(_TREND_PERIODS * self.period)).astype(np.float32)
            squeezed = squeezer.forward(trace / (amplitude * trend))
            parts[:, index, start:stop] = amplitude * trend * self._split(squeezed)
        return parts[0], parts[1]

    def _split(self, squeezed: Array) -> Array:
        magnitude = np.abs(squeezed)
        filled = magnitude > 0
        deviation = np.median(magnitude[filled]) / GAUSSIAN_MAD
        threshold = self.alpha * _THRESHOLD * deviation if self.n_passes else np.inf
        n_steps = max(1, _ITERATIONS_PER_PASS * self.n_passes)
        rng = np.random.default_rng(self.seed)
        low_rank, sparse = semi_soft_godec(magnitude, self.rank or _RANK, threshold, n_steps, rng)
        signal = (_GAIN * (low_rank - _PEDESTAL * deviation)).clip(0, magnitude)
        # Empty cells have no phase, and must stay empty.
        cosines = np.divide(squeezed.real, magnitude, out=np.zeros_like(magnitude), where=filled)
        return (np.stack([signal, sparse.clip(0, magnitude - signal)]) * cosines).sum(axis=1)


def semi_soft_godec(
    matrix: Array, rank: int, threshold: float, n_iterations: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Minimise ``|matrix - L - S|^2 / 2 + threshold |S|_1``, with L of the given rank.

    L comes from bilateral random projections, each started from the last.
    """
    right = rng.standard_normal((matrix.shape[1], min(rank, *matrix.shape))).astype(matrix.dtype)
    cleaned = matrix
    for iteration in range(n_iterations):
        for _ in range(1 if iteration else _FIRST_POWER_STEPS):
            right = np.linalg.qr(cleaned.T @ (cleaned @ right))[0]
        low_rank = (cleaned @ right) @ right.T
        cleaned = matrix - low_rank
        cleaned.clip(-threshold, threshold, out=cleaned)
        cleaned += low_rank
    return low_rank, matrix - cleaned
