"""Headers that describe a stack, made from those of its gathers."""

from dataclasses import replace

import numpy as np

from seisest.dsp import Array
from seisest.io._section import Section
from seisest.io.segy import headers as fields
from seisest.io.segy import traces
from seisest.io.segy.layout import Layout

# The binary header's sorting code for a stack.
_STACKED = 4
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


def stacked_section(firsts: Section, data: Array, folds: Array, keys: tuple[str, ...]) -> Section:
    """`firsts` has the earliest trace of each gather, and `keys` name the gathers' fields."""
    numbers = np.arange(1, len(data) + 1)
    headers = firsts.headers.assign(
        **{name: 0 for name in _OF_ONE_TRACE if name not in keys},
        CDP_TRACE=1,
        NStackedTraces=np.minimum(folds, _MAX_FOLD),
        TRACE_SEQUENCE_LINE=numbers,
        TRACE_SEQUENCE_FILE=numbers,
        TraceIdentificationCode=np.where(folds > 0, traces.SEISMIC, traces.DEAD),
    )
    for axis in "XY":
        # A stacked trace has its source and receiver at the midpoint.
        middle = (headers[f"Source{axis}"] + headers[f"Group{axis}"]) // 2
        headers[f"Source{axis}"] = headers[f"Group{axis}"] = middle
    layout = firsts._layout and _as_stack(firsts._layout)
    return replace(
        firsts, data=data, headers=headers, _layout=layout, _ordinary_code=traces.SEISMIC
    )


def _as_stack(layout: Layout) -> Layout:
    if not layout.is_segy:
        return layout
    file_header = bytearray(layout.file_header)
    binary = fields.binary_fields(file_header, layout.byte_order)
    binary["traces_per_ensemble"] = binary["fold"] = 1
    binary["auxiliary_per_ensemble"] = 0
    binary["sorting"] = _STACKED
    if layout.is_revision_2:
        for name in "traces_per_ensemble", "auxiliary_per_ensemble", "fold":
            binary[f"extended_{name}"] = 0
    return replace(layout, file_header=bytes(file_header))
