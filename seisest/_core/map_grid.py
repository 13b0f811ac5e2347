"""Where a stack lies on the map: from X and Y to places among its bins, and back."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.ndimage import binary_erosion
from scipy.spatial import KDTree

from seisest._core.volume import Volume
from seisest._utils.unit_names import METRES
from seisest.dsp import Array

# A cube's grid is fitted to this many of its traces.
_N_SAMPLED = 400


@dataclass(frozen=True)
class MapGrid:
    """A cube's grid is a plane. A line may be crooked. A place is two fractional bin indices."""

    volume: Volume
    bins: Array
    positions: Array
    """Some bins and their X and Y: all of a line, or a sample of a cube."""

    @classmethod
    def of(cls, volume: Volume) -> Self | None:
        """None if the traces have no map positions."""
        rows = volume.bins.rows
        filled = np.flatnonzero(rows >= 0)
        if min(rows.shape) > 1 and len(filled) > _N_SAMPLED:
            filled = np.sort(np.random.default_rng(0).choice(filled, _N_SAMPLED, replace=False))
        if (positions := volume.map_positions(rows.ravel()[filled])) is None:
            return None
        # Dead traces often have blank headers.
        is_known = np.nan_to_num(positions).any(axis=1)
        bins = np.column_stack(np.unravel_index(filled[is_known], rows.shape))
        is_spread = is_known.any() and np.ptp(positions[is_known], axis=0).any()
        return cls(volume, bins, positions[is_known]) if is_spread else None

    @property
    def metres_per_unit(self) -> float:
        return METRES[self.volume.geometry.length_unit or "m"]

    @property
    def spacing(self) -> float:
        """The shorter side of a bin, in the unit of the positions."""
        if self._is_line:
            return float(np.linalg.norm(np.diff(self.positions, axis=0), axis=1).mean())
        return float(np.linalg.norm(self._plane[:2], axis=1).min())

    def positions_of(self, places: Array) -> Array:
        if self._is_line:
            along, wanted = self.bins.sum(axis=1), places.sum(axis=1)
            return np.column_stack([np.interp(wanted, along, x) for x in self.positions.T])
        return np.c_[places, np.ones(len(places))] @ self._plane

    def locate(self, positions: Array) -> tuple[Array, Array]:
        """The nearest place in the survey to each position, and its distance in metres."""
        places = self._on_line(positions) if self._is_line else self._in_cube(positions)
        distances = np.linalg.norm(self.positions_of(places) - positions, axis=1)
        return places, self.metres_per_unit * distances

    @property
    def _is_line(self) -> bool:
        return not np.ptp(self.bins, axis=0).all()

    @property
    def _plane(self) -> Array:
        return np.linalg.lstsq(np.c_[self.bins, np.ones(len(self.bins))], self.positions)[0]

    def _on_line(self, positions: Array) -> Array:
        nearest = KDTree(self.positions).query(positions)[1]
        steps = np.gradient(self.positions, axis=0)[nearest]
        ahead = np.sum((positions - self.positions[nearest]) * steps, axis=1)
        counts = nearest + (ahead / np.sum(steps**2, axis=1).clip(min=1e-12)).clip(-0.5, 0.5)
        return np.column_stack([np.interp(counts, range(len(self.bins)), x) for x in self.bins.T])

    def _in_cube(self, positions: Array) -> Array:
        is_filled = self.volume.bins.rows >= 0
        places = (positions - self._plane[2]) @ np.linalg.pinv(self._plane[:2])
        clipped = places.clip(0, np.subtract(is_filled.shape, 1))
        is_inside = is_filled[*clipped.round().astype(int).T] & (abs(places - clipped) < 1).all(1)
        if not is_inside.all():
            rim = np.argwhere(is_filled & ~binary_erosion(is_filled))
            clipped[~is_inside] = rim[
                KDTree(self.positions_of(rim)).query(positions[~is_inside])[1]
            ]
        return clipped
