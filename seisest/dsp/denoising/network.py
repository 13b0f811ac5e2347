"""A U-Net (Ronneberger, Fischer and Brox, 2015) with two streams of channels.

The waves pass only through linear filters and through gains. The evidence is computed from the
waves' magnitudes, and sets those gains. So the network is an adaptive filter, as Wiener's is: its
output changes sign with its input, and silence stays silence.

Values are ``(n_cubes, n_inlines, n_crosslines, n_times, n_channels)``, as numpy arrays or, in
training, as torch tensors. A line is a cube of one inline.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

STRIDE = 8
"""Each side of the input is a multiple of this, because it is halved three times."""

Layer = Callable[[Any, str], Any]
"""Applies the convolution of this name to some values."""


@dataclass(frozen=True)
class Network:
    layer: Layer
    is_cube: bool

    def __call__(self, channels: Any) -> Any:
        """One value for each sample."""
        waves = self.layer(self._halved(channels), "first")
        waves, _ = self._level(0, waves, 0)
        return self._doubled(self.layer(waves, "last"))[..., 0]

    def _level(self, depth: int, waves: Any, evidence: Any) -> tuple[Any, Any]:
        waves, evidence = self._block(f"{depth}.early", waves, evidence)
        if 2 ** (depth + 1) < STRIDE:
            coarse_waves, coarse_evidence = self._level(
                depth + 1,
                self.layer(self._halved(waves), f"{depth}.waves_down"),
                self.layer(self._halved(evidence), f"{depth}.evidence_down"),
            )
            waves = waves + self._doubled(self.layer(coarse_waves, f"{depth}.waves_up"))
            evidence = evidence + self._doubled(self.layer(coarse_evidence, f"{depth}.evidence_up"))
        return self._block(f"{depth}.late", waves, evidence)

    def _block(self, name: str, waves: Any, evidence: Any) -> tuple[Any, Any]:
        """The layers "evidence" and "gains" have a bias, and are rectified."""
        filtered = self.layer(waves, f"{name}.filters")
        evidence = self.layer(abs(filtered) + evidence, f"{name}.evidence")
        gains = self.layer(evidence, f"{name}.gains")
        return waves + self.layer(gains * filtered, f"{name}.mixing"), evidence

    def _halved(self, values: Any) -> Any:
        """Each block of two samples along every axis becomes channels."""
        count, n_inlines, n_crosslines, n_times, _ = values.shape
        step = 2 if self.is_cube else 1
        x, y, t = n_inlines // step, n_crosslines // 2, n_times // 2
        blocks = values.reshape(count, x, step, y, 2, t, -1)
        return blocks.swapaxes(2, 3).swapaxes(3, 5).reshape(count, x, y, t, -1)

    def _doubled(self, values: Any) -> Any:
        """The inverse of `_halved`."""
        count, x, y, t, _ = values.shape
        step = 2 if self.is_cube else 1
        blocks = values.reshape(count, x, y, t, 2, step, -1)
        return blocks.swapaxes(3, 5).swapaxes(2, 3).reshape(count, step * x, 2 * y, 2 * t, -1)
