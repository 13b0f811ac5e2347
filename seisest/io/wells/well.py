"""A well's logs in memory."""

from dataclasses import dataclass, field

import numpy as np

from seisest.dsp import Array
from seisest.dsp.inversion.logs import two_way_times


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
        The stretches that were taken for padding or casing.
    depth_kind : {"MD", "TVD", "TVDSS"}
        Of `depth` and of the checkshots. It is measured depth unless the logs have none.
    """

    depth: Array
    slowness: Array
    density: Array | None = None
    checkshots: Array | None = None
    name: str = ""
    curves: dict[str, str] = field(default_factory=dict)
    left_out: tuple[str, ...] = ()
    depth_kind: str = "MD"

    @property
    def times(self) -> Array:
        """The two-way time of each depth: the sonic's integral, made to follow the checkshots."""
        if self.checkshots is None:
            raise ValueError(
                "The well has no checkshots, so its logs have no times. Pass checkshots to "
                "read_well (--checkshots, --anchor): one row of depth and time is enough."
            )
        return two_way_times(self.depth, self.slowness, np.atleast_2d(self.checkshots))

    def __repr__(self) -> str:
        count = 0 if self.checkshots is None else len(self.checkshots)
        return f"Well({self.name!r}, {self.depth[0]:g} to {self.depth[-1]:g} m, {count} checkshots)"
