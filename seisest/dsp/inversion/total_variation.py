"""The proximal step of an l1 norm plus second-order total variation.

It minimises ``|x - v|^2 / 2 + weight ((1 - beta) |x|_1 + beta |hessian(x)|_1)`` by split Bregman
(Goldstein and Osher, 2009). Each penalty gets its own copy of x, or of its Hessian, and a Bregman
variable that sums how far that copy has been from what it copies.
"""

import numpy as np
from scipy import fft

from seisest.dsp import TINY, Array

# The Bregman weight of the Hessian's copy; that of the sparse copy is 1.
_SMOOTH_COUPLING = 0.25


def soft_threshold(values: Array, threshold: float) -> Array:
    return values - values.clip(-threshold, threshold)


def hessian(section: Array) -> Array:
    """Periodic second differences, stacked so that their norm is the total variation's term."""
    across, down = (np.roll(section, -1, axis) - section for axis in (0, 1))
    mixed = 2**0.5 * (np.roll(across, -1, 1) - across)
    return np.stack([across - np.roll(across, 1, 0), mixed, down - np.roll(down, 1, 1)])


def _hessian_adjoint(parts: Array) -> Array:
    across = np.roll(parts[0], -1, 0) - parts[0] + 2**0.5 * (parts[1] - np.roll(parts[1], 1, 1))
    down = np.roll(parts[2], -1, 1) - parts[2]
    return across - np.roll(across, 1, 0) + down - np.roll(down, 1, 1)


class SparseSmoothProx:
    """Each call takes one sweep from where the last one ended.

    That is enough inside an outer iteration whose `v` changes slowly. Call it again with the same
    `v` to converge.
    """

    def __init__(self, start: Array, beta: float) -> None:
        # One trace has no neighbours to be smooth with.
        self.beta = beta if len(start) > 1 else 0.0
        if self.beta:
            self._sparse, self._smooth = start, hessian(start)
            self._sparse_bregman, self._smooth_bregman = 0 * self._sparse, 0 * self._smooth
            across = np.sin(np.pi * fft.fftfreq(len(start))) ** 2
            down = np.sin(np.pi * fft.rfftfreq(start.shape[1])) ** 2
            stiffness = (4 * np.add.outer(across, down)) ** 2
            self._scale = (2 + _SMOOTH_COUPLING * stiffness).astype(start.dtype)

    def __call__(self, values: Array, weight: float) -> Array:
        if not self.beta:
            return soft_threshold(values, weight)
        pull = values + (self._sparse - self._sparse_bregman)
        pull += _SMOOTH_COUPLING * _hessian_adjoint(self._smooth - self._smooth_bregman)
        solution = fft.irfft2(fft.rfft2(pull) / self._scale, values.shape)

        wanted = solution + self._sparse_bregman
        self._sparse = soft_threshold(wanted, weight * (1 - self.beta))
        self._sparse_bregman = wanted - self._sparse

        wanted = hessian(solution) + self._smooth_bregman
        limit = weight * self.beta / _SMOOTH_COUPLING
        norms = np.linalg.norm(wanted, axis=0).clip(min=limit + TINY)
        self._smooth_bregman = wanted * (limit / norms)
        self._smooth = wanted - self._smooth_bregman
        return self._sparse
