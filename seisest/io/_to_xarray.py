"""A section as an xarray DataArray."""

from typing import Any

import numpy as np
import pandas as pd

from seisest._core.traces import Bins
from seisest.dsp import Array
from seisest.io.geometry.positions import CHANNEL, Positions
from seisest.io.segy import headers as fields
from seisest.io.segy import traces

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
MAP_HEADERS = [*dict.fromkeys([*MAP.values(), *fields.SHARED_WITH_SU]), "SourceGroupScalar"]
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
    if fields.hold_su_sampling(headers).all():
        table[["cdp_x", "cdp_y", "iline", "xline"][: 2 if positions.grid else 4]] = 0
    pairs = {name: table[[f"{name[:-1]}x", f"{name[:-1]}y"]] for name in MAP}
    return table[[name for name in table if pairs.get(name, table[name]).to_numpy().any()]]


def find_key(table: pd.DataFrame) -> list[str] | None:
    """The first coordinates that tell all traces apart."""
    present = (key for key in _KEYS if set(key) <= set(table))
    return next((key for key in present if not table.duplicated(key).any()), None)


def to_data_array(section: Any, table: Any, vertical_name: str | None) -> Any:
    """`table` is the section's `HeaderTable`."""
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray. Run: pip install 'seisest[xarray]'") from None

    times = (1e3 * (section.t0 + section.dt * np.arange(section.shape[1]))).round(9)
    usual_name, unit = ("twt", "ms") if section.unit == "s" else ("depth", section.unit)
    vertical = vertical_name or usual_name
    coords: dict[str, Any] = {}
    positions = Positions.read(table)
    known = coordinates_of(positions, table.named(*MAP_HEADERS), section.offsets)
    map_unit = ANGLES.get(table.named("CoordinateUnits").iloc[0, 0], table.length_unit)
    units = dict.fromkeys(MAP, map_unit) | {"offset": table.length_unit}
    attrs = {name: {"units": unit} for name, unit in units.items() if unit}
    if bins := positions.bins():
        dims = ["iline", "xline"]
        samples = np.where(bins.rows[..., None] < 0, np.nan, section.data[bins.rows])
        coords = {"iline": bins.inlines, "xline": bins.crosslines}
        for name in known.columns.intersection(list(MAP)):
            coords[name] = dims, _on_grid(known[name].to_numpy(), bins), attrs.get(name)
    else:
        is_unique = {name: known[name].is_unique for name in ("cdp", "offset") if name in known}
        dims = [next((name for name in is_unique if is_unique[name]), "trace")]
        dims, samples = dims if len(section.data) > 1 else ["cdp"], section.data
        if len(samples) > 1 and find_key(known) is None:
            known = known.assign(**{ROW: np.arange(len(samples))})
        coords = {name: (dims, known[name].to_numpy(), attrs.get(name)) for name in known}
    coords[vertical] = vertical, times, {"units": unit}
    return xarray.DataArray(samples, coords, [*dims, vertical], name="data")


def _on_grid(values: Array, bins: Bins) -> Array:
    """An empty bin gets its place on the plane through the others."""
    is_filled = bins.rows >= 0
    design = np.stack([np.ones(bins.rows.shape), *np.indices(bins.rows.shape)], axis=-1)
    plane = np.linalg.lstsq(design[is_filled], values[bins.rows[is_filled]])[0]
    return np.where(is_filled, values[bins.rows], (design @ plane).round(2))
