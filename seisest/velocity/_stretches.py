"""A line of any length, as overlapping stretches that are each solved in memory."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from seisest._core.traces import WholeLine
from seisest.dsp import Array
from seisest.dsp.core.mutes import without_faint_mutes
from seisest.dsp.moveout.gathers import GatherLine, without_strays

# In farthest offsets. A station's traces span one of those, so each lies whole in some stretch.
_LENGTH, _OVERLAP = 3.0, 1.0


@dataclass(frozen=True)
class Stretch:
    """It is small enough to send to a process, which reads the traces for itself."""

    source: WholeLine
    """With the geometry of these traces alone, gather after gather."""
    rows: Array
    """The same traces, as indices into the whole line's geometry."""
    gathers: Array
    places: Array

    def read(self) -> GatherLine:
        geometry, samples = self.source.geometry, self.source.read()
        for gather in np.split(samples, np.flatnonzero(np.diff(self.gathers)) + 1):
            gather[:] = without_faint_mutes(gather)
        assert geometry.dt is not None
        distances = np.abs(without_strays(geometry.offsets))
        start = geometry.start_time / geometry.dt
        return GatherLine(samples, distances, self.gathers, self.places, start)


def stretches_of(line: WholeLine, rows: Array, places: Array) -> Iterator[Stretch]:
    """Of these traces, whose gathers lie at `places`, in the offsets' unit."""
    far = np.abs(without_strays(line.geometry.offsets[rows])).max()
    order = places.argsort(kind="stable")
    rows, places = rows[order], places[order]
    count = max(1, round((np.ptp(places) / far - _OVERLAP) / (_LENGTH - _OVERLAP))) if far else 0
    edges = np.linspace(places[0], places[-1], count + 1)
    firsts = np.searchsorted(places, edges[:-1] - _OVERLAP * far / 2)
    stops = np.searchsorted(places, edges[1:] + _OVERLAP * far / 2, side="right")
    for part in map(slice, firsts, stops):
        if line.geometry.offsets[rows[part]].any():
            own, gathers = np.unique(places[part], return_inverse=True)
            yield Stretch(line.select(rows[part]), rows[part], gathers, own)
