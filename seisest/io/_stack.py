"""The headers of a stack, made from those of its gathers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisest.dsp import Array
from seisest.io.geometry.alignment import Alignment
from seisest.io.segy import su_fields, traces

# The most that a 2-byte field counts.
_MAX_FOLD = 2**15 - 1
# What belongs to one recorded trace, and means nothing after stacking.
_OF_ONE_TRACE = [
    "offset",
    "FieldRecord",
    "TraceNumber",
    "EnergySourcePoint",
    "MuteTimeStart",
    "MuteTimeEND",
    "SourceUpholeTime",
    "GroupUpholeTime",
    "SourceStaticCorrection",
    "GroupStaticCorrection",
    "TotalStaticApplied",
]


@dataclass(frozen=True)
class Gathers:
    """Recorded traces whose stack is to be stored in their place."""

    headers: Array
    alignment: Alignment
    n_times: int
    ordinary_code: int
    keys: Sequence[str]
    """The fields that tell the gathers apart."""

    def stacked(
        self, groups: list[Array], stack: Array, folds: Array, first_number: int = 1
    ) -> tuple[Array, Array]:
        """Headers and samples. Each stacked trace starts with the earliest trace of its gather."""
        recorded, shifts = self.headers[self.alignment.kept], self.alignment.shifts
        delays = np.where(traces.are_seismic(recorded, self.ordinary_code), shifts, np.inf)
        earliest = [rows[delays[rows].argmin()] for rows in groups]
        alignment = replace(self.alignment, kept=np.ones(len(stack), bool), shifts=shifts[earliest])

        headers = recorded[earliest]
        is_su_sampling = su_fields.hold_sampling(headers)
        for name in set(_OF_ONE_TRACE) - set(self.keys):
            headers[name] = 0
        headers["CDP_TRACE"] = 1
        headers["NStackedTraces"] = np.minimum(folds, _MAX_FOLD)
        numbers = first_number + np.arange(len(stack))
        headers["TRACE_SEQUENCE_LINE"] = headers["TRACE_SEQUENCE_FILE"] = numbers
        codes = headers[traces.CODE] if traces.CODE in self.keys else traces.SEISMIC
        headers[traces.CODE] = np.where(folds > 0, codes, traces.DEAD)
        for name in su_fields.SHARED:
            headers[name][is_su_sampling] = 0
        has_no_position = (headers["CDP_X"] == 0) & (headers["CDP_Y"] == 0)
        for axis in "XY":
            # A stacked trace has its source and receiver at the midpoint.
            middle = (headers[f"Source{axis}"].astype(np.int64) + headers[f"Group{axis}"]) // 2
            headers[f"Source{axis}"] = headers[f"Group{axis}"] = middle
            headers[f"CDP_{axis}"][has_no_position] = middle[has_no_position]
        return headers, alignment.undo(stack, stack[:, : self.n_times])
