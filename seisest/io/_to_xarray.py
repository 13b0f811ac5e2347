"""A section as an xarray DataArray."""

from typing import Any

import numpy as np

from seisest.io.geometry.positions import Positions


def to_data_array(section: Any, positions: Positions, length_unit: str | None) -> Any:
    try:
        import xarray
    except ImportError:
        raise ImportError("to_xarray needs xarray. Run: pip install 'seisest[xarray]'") from None

    times = (1e3 * (section.t0 + section.dt * np.arange(section.shape[1]))).round(9)
    name, unit = ("twt", "ms") if section.unit == "s" else ("depth", section.unit)
    vertical = name, times, {"units": unit}
    if bins := positions.bins():
        cube = np.where(bins.rows[..., None] < 0, np.nan, section.data[bins.rows])
        axes = [("iline", bins.inlines), ("xline", bins.crosslines), vertical]
        return xarray.DataArray(cube, axes)
    keys = {"cdp": positions.table.CDP.to_numpy(), "offset": section.offsets}
    across = next((key for key, values in keys.items() if _are_unique(values)), "trace")
    if positions.grid:
        keys |= {"iline": positions.bin_numbers[:, 1], "xline": positions.bin_numbers[:, 2]}
    coords = {
        key: (across, values, {"units": length_unit} if key == "offset" and length_unit else {})
        for key, values in keys.items()
        if values.any()
    }
    return xarray.DataArray(section.data, {**coords, name: vertical}, [across, name])


def _are_unique(values: Any) -> bool:
    return len(np.unique(values)) == len(values)
