"""The coordinates of a DataArray that stand for trace headers."""

import numpy as np
import pandas as pd

from seisest.io.geometry.positions import CHANNEL, Positions
from seisest.io.segy import su_fields, traces

NUMBERS = {
    "iline": "INLINE_3D",
    "xline": "CROSSLINE_3D",
    "cdp": "CDP",
    "offset": "offset",
    "shot": "FieldRecord",
    "channel": CHANNEL,
}
MAP = {
    "cdp_x": "CDP_X",
    "cdp_y": "CDP_Y",
    "source_x": "SourceX",
    "source_y": "SourceY",
    "group_x": "GroupX",
    "group_y": "GroupY",
}
ROW = "trace_index"
"""A trace's place in its Section, where no header tells it from the others."""
MAP_HEADERS = [*dict.fromkeys([*MAP.values(), *su_fields.SHARED]), "SourceGroupScalar"]
ANGLES = {2: "arcsec", 3: "degrees", 4: "dms"}
"""By the code in the header CoordinateUnits."""

_KEYS = (
    ["iline", "xline"],
    ["iline", "xline", "offset"],
    ["cdp"],
    ["shot", "channel"],
    ["cdp", "offset"],
    ["shot", "offset"],
    ["offset"],
    ["iline"],
    ["xline"],
    [ROW],
)


def coordinates_of(
    positions: Positions, headers: pd.DataFrame, offsets: np.ndarray
) -> pd.DataFrame:
    """A row for each trace, and a column for each coordinate that is not all zero."""
    table = pd.DataFrame({name: positions.table[field] for name, field in NUMBERS.items()})
    table["offset"] = offsets
    factors = traces.scalar_factors(headers.SourceGroupScalar.to_numpy())
    for name, field in MAP.items():
        table[name] = (factors * headers[field].to_numpy()).round(4)
    if su_fields.hold_sampling(headers).all():
        table[["cdp_x", "cdp_y", "iline", "xline"][: 2 if positions.grid else 4]] = 0
    pairs = {name: table[[f"{name[:-1]}x", f"{name[:-1]}y"]] for name in MAP}
    return table[[name for name in table if pairs.get(name, table[name]).to_numpy().any()]]


def find_key(table: pd.DataFrame) -> list[str] | None:
    """The first coordinates that tell all traces apart."""
    present = (key for key in _KEYS if set(key) <= set(table))
    return next((key for key in present if not table.duplicated(key).any()), None)
