"""A section as an xarray DataArray."""

from typing import Any

import numpy as np

from seisest._core.traces import Bins
from seisest.dsp import Array
from seisest.io import _xarray_names as names
from seisest.io.geometry.positions import Positions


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
    known = names.coordinates_of(positions, table.named(*names.MAP_HEADERS), section.offsets)
    map_unit = names.ANGLES.get(table.named("CoordinateUnits").iloc[0, 0], table.length_unit)
    units = dict.fromkeys(names.MAP, map_unit) | {"offset": table.length_unit}
    attrs = {name: {"units": unit} for name, unit in units.items() if unit}
    if bins := positions.bins():
        dims = ["iline", "xline"]
        samples = np.where(bins.rows[..., None] < 0, np.nan, section.data[bins.rows])
        coords = {"iline": bins.inlines, "xline": bins.crosslines}
        for name in known.columns.intersection(list(names.MAP)):
            coords[name] = dims, _on_grid(known[name].to_numpy(), bins), attrs.get(name)
    else:
        is_unique = {name: known[name].is_unique for name in ("cdp", "offset") if name in known}
        dims = [next((name for name in is_unique if is_unique[name]), "trace")]
        dims, samples = dims if len(section.data) > 1 else ["cdp"], section.data
        if len(samples) > 1 and names.find_key(known) is None:
            known = known.assign(**{names.ROW: np.arange(len(samples))})
        coords = {name: (dims, known[name].to_numpy(), attrs.get(name)) for name in known}
    coords[vertical] = vertical, times, {"units": unit}
    return xarray.DataArray(samples, coords, [*dims, vertical], name="data")


def _on_grid(values: Array, bins: Bins) -> Array:
    """An empty bin gets its place on the plane through the others."""
    is_filled = bins.rows >= 0
    design = np.stack([np.ones(bins.rows.shape), *np.indices(bins.rows.shape)], axis=-1)
    plane = np.linalg.lstsq(design[is_filled], values[bins.rows[is_filled]])[0]
    return np.where(is_filled, values[bins.rows], (design @ plane).round(2))
