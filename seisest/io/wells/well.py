"""A well in memory."""

from dataclasses import dataclass, field

import numpy as np

from seisest.dsp import Array
from seisest.dsp.inversion.logs import two_way_times
from seisest.io.wells.deviation import points_at

# In degrees from the vertical. Beyond it, the logs tell of lateral changes and not of beds.
_HORIZONTAL = 80.0


@dataclass(frozen=True, eq=False, repr=False)
class Well:
    """Logs against measured depth, as `read_well` returns them. Gaps are NaN.

    Attributes
    ----------
    depth : array of shape (n,)
        In metres, rising.
    slowness : array of shape (n,)
        The compressional sonic, in seconds per metre.
    density : array of shape (n,), optional
        In kilograms per cubic metre. Without it, impedance follows the sonic.
    checkshots : array of shape (n_stations, 2), optional
        Measured depth in metres, and two-way time in seconds from the seismic's datum.
    name : str
    curves : dict
        The curves that were read as "depth", "sonic" and "density", and the columns of the
        "checkshots".
    left_out : tuple of str
        The stretches that were taken for padding or casing, and those that are horizontal.
    depth_kind : {"MD", "TVD", "TVDSS"}
        Of `depth` and of the checkshots. It is measured depth unless the logs have none.
    trajectory : array of shape (n_points, 4), optional
        The hole in metres: its `depth`, its vertical depth, and how far it lies east and north of
        the well head. The last two are NaN without a deviation survey. None is a vertical hole.
    position : (float, float), optional
        The well head's X and Y, in the coordinates of the seismic's headers.
    """

    depth: Array
    slowness: Array
    density: Array | None = None
    checkshots: Array | None = None
    name: str = ""
    curves: dict[str, str] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    depth_kind: str = "MD"
    trajectory: Array | None = None
    position: tuple[float, float] | None = None

    @property
    def vertical_depth(self) -> Array:
        """The vertical depth of each `depth`."""
        return self._vertical(self.depth)

    @property
    def is_descending(self) -> Array:
        """For each depth, whether the hole cuts new beds there. A horizontal stretch does not."""
        vertical = self.vertical_depth
        is_steep = np.gradient(vertical, self.depth) > np.cos(np.radians(_HORIZONTAL))
        return is_steep & (vertical >= np.maximum.accumulate(vertical))

    @property
    def times(self) -> Array:
        """The two-way time of each depth: the sonic's integral, made to follow the checkshots."""
        if self.checkshots is None:
            raise ValueError(
                "The well has no checkshots, so its logs have no times. Pass checkshots to "
                "read_well (--checkshots, --anchor): one row of depth and time is enough."
            )
        stations, arrivals = np.atleast_2d(self.checkshots).T
        checkshots = np.c_[self._vertical(stations), arrivals]
        return two_way_times(self.depth, self.slowness, self.vertical_depth, checkshots)

    def _vertical(self, depths: Array) -> Array:
        return depths if self.trajectory is None else points_at(self.trajectory, depths)[:, 0]

    def __repr__(self) -> str:
        count = 0 if self.checkshots is None else len(self.checkshots)
        return f"Well({self.name!r}, {self.depth[0]:g} to {self.depth[-1]:g} m, {count} checkshots)"
