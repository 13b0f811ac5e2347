"""A well's way through a line or a cube, and the traces along it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.ndimage import map_coordinates

from seisest._core.map_grid import MapGrid
from seisest._core.volume import Tile
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io.wells.deviation import points_at
from seisest.io.wells.well import Well

Reader = Callable[[slice, slice], Array]
"""A function that gives the cube between some inlines and some crosslines."""

# In metres: traces this near the hole still see its beds, and those this far are of another place.
_NEAR, _ELSEWHERE = 100.0, 5000.0
# In degrees from the vertical. A steeper hole keeps near one trace.
_SLANTED = 10.0
# A long hole is read in squares of this many bins.
_CELL = 32


@dataclass(frozen=True)
class Course:
    places: Array
    """At each sample's time, the hole's fractional bin: ``(n_times, 2)``."""
    distances: Array
    """At each time, how far the hole lies from that place, in metres."""

    @classmethod
    def vertical(cls, place: tuple[int, int], n_times: int) -> Self:
        return cls(np.tile(np.array(place, float), (n_times, 1)), np.zeros(n_times))

    @classmethod
    def of(cls, well: Well, grid: MapGrid, times: Array) -> Self:
        """`times` are those of the well's depths. Beyond its logs, the course is vertical."""
        volume, is_descending = grid.volume, well.is_descending
        geometry = volume.geometry
        assert geometry.dt is not None
        samples = geometry.start_time + geometry.dt * np.arange(volume.n_times)
        depths = np.interp(samples, times[is_descending], well.depth[is_descending])
        positions = np.full((len(depths), 2), well.position)
        if well.trajectory is not None and _has_survey(well):
            positions = positions + points_at(well.trajectory, depths)[:, 1:] / grid.metres_per_unit
        places, distances = grid.locate(positions)
        if distances.min() > _ELSEWHERE:
            raise ValueError(
                f"{well.name or 'The well'} lies {distances.min() / 1e3:.0f} km from the nearest "
                "trace. Give its position in the coordinates of the headers, which have "
                "X {:.0f} and Y {:.0f} there.".format(*grid.positions_of(places[:1])[0])
            )
        return cls(places, distances)

    def moved(self, shift: Array) -> Self:
        return replace(self, places=self.places + shift)

    def middle(self, times: Array) -> tuple[int, int]:
        """The hole's bin in the middle of these samples."""
        inline, crossline = self.places[times[len(times) // 2]].round().astype(int).tolist()
        return inline, crossline

    def box(self, reach: int, times: Array | slice = slice(None)) -> Tile:
        """The bins within `reach` of the hole."""
        places = self.places[times]
        firsts, lasts = np.floor(places.min(axis=0)) - reach, np.ceil(places.max(axis=0)) + reach
        inlines, crosslines = map(slice, firsts.clip(min=0).astype(int), lasts.astype(int) + 1)
        return inlines, crosslines

    def traces_in(self, read: Reader, shifts: Array | None = None, margin: int = 0) -> Array:
        """The trace along the hole, or one for each of its `shifts` by whole bins.

        `read` is asked for `margin` bins more on each side, which it may need to smooth them.
        """
        shifts = np.zeros((1, 2), int) if shifts is None else shifts
        traces = np.zeros((len(shifts), len(self.places)), np.float32)
        cells = np.unique(self.places // _CELL, axis=0, return_inverse=True)[1].ravel()
        for times in (np.flatnonzero(cells == cell) for cell in range(cells.max() + 1)):
            box = self.box(np.abs(shifts).max() + margin, times)
            cube = read(*box)
            places = self.places[times] + shifts[:, None] - [cut.start for cut in box]
            across, along = np.moveaxis(places, -1, 0)
            points = [across, along, np.broadcast_to(times, along.shape)]
            totals = map_coordinates(cube, points, order=1, mode="nearest")
            live = map_coordinates(cube.any(axis=2) * 1.0, points[:2], order=1, mode="nearest")
            traces[:, times] = totals / live.clip(min=1e-6)
        return traces

    def check_stays_near(self, well: Well, times: Array) -> None:
        if not _has_survey(well):
            check_one_trace_will_do(well, has_trace=True)
        if (distance := self.distances[times].max()) > _NEAR:
            warn(
                UnreliableResultWarning,
                f"The hole of {well.name or 'the well'} lies up to {distance:.0f} m from the "
                "nearest trace, so it may cut other beds than the traces show. Check its position "
                "and its azimuths, or tie a window in which it is near.",
            )


def can_be_placed(well: Well, has_head: bool) -> bool:
    """Whether map positions would tell more than a trace's number does."""
    return well.position is not None or (has_head and _has_survey(well))


def placed(well: Well, grid: MapGrid, head: tuple[int, int] | None) -> Well:
    """With a position: its own, or else that of the bin at its head."""
    if well.position is not None:
        return well
    x, y = grid.positions_of(np.array([head]))[0].tolist()
    return replace(well, position=(x, y))


def check_one_trace_will_do(well: Well, has_trace: bool) -> None:
    """For a well that is not followed through the traces."""
    if well.position is not None and not has_trace:
        warn(
            HeaderWarning,
            f"The traces have no X and Y, so the position of {well.name or 'the well'} is of no "
            "use, and all of them are searched. Pass a Section with those headers, or give trace.",
        )
    is_descending = well.is_descending
    slopes = np.gradient(well.vertical_depth, well.depth)[is_descending]
    if not len(slopes) or (angle := np.degrees(np.arccos(min(slopes.mean(), 1)))) < _SLANTED:
        return
    cure = "Give its position, and traces with X and Y in their headers"
    warn(
        UnreliableResultWarning,
        f"{well.name or 'The well'} is deviated by about {angle:.0f} degrees, so no one trace "
        "follows its hole, and its way among the traces is not known. "
        f"{cure if _has_survey(well) else 'Give its deviation (--deviation) and its position'}.",
    )


def _has_survey(well: Well) -> bool:
    return well.trajectory is not None and bool(np.isfinite(well.trajectory).all())
