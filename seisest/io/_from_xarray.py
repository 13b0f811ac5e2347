"""A DataArray as a section to write, with each trace under the headers of its coordinates."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from seisest._utils import xarrays
from seisest.dsp import Array
from seisest.io._section import HeaderTable, Section
from seisest.io._to_xarray import ANGLES, MAP, MAP_HEADERS, NUMBERS, ROW, coordinates_of, find_key
from seisest.io.geometry.positions import Positions
from seisest.io.segy import headers as fields
from seisest.io.segy import traces

_ALIASES: dict[str, tuple[str, ...]] = {"iline": xarrays.INLINES, "xline": xarrays.CROSSLINES}
_ALIASES |= {"shot": xarrays.SHOTS, "offset": ("offset", "angle")}
_LARGEST_COORDINATE = 2**31 - 1


def to_section(array: Any, samples: Array, like: Section | None, dt: float | None) -> Section:
    """`array` is in the usual order, and `samples` are its traces. `dt` is the user's."""
    wanted = _coordinates(array)
    is_empty = np.isnan(array.values).all(axis=-1).ravel()
    has_own_length = like is not None and like.shape[1] == samples.shape[1]
    axis = xarrays.axis_of(array, dt or (like.dt if like and has_own_length else None))
    if like is None or like.headers.empty:
        headers = _with_coordinates(_plain_headers(array), wanted, array)
        section = replace(like or Section(samples, 0.0), data=samples, headers=headers)
    else:
        section, kept = _under_headers_of(like.aligned(), wanted, array, samples, is_empty)
        is_empty = is_empty[kept]
    return replace(
        section,
        headers=_with_codes(section, is_empty, is_time=axis.unit == "s"),
        dt=axis.dt or section.dt,
        t0=section.t0 if axis.t0 is None else axis.t0,
        unit=axis.unit or section.unit,
    )


def length_unit_of(array: Any) -> str | None:
    """The unit of the array's offsets or map positions."""
    return next(filter(None, (xarrays.length_unit(array, name) for name in ("offset", *MAP))), None)


def _plain_headers(array: Any) -> pd.DataFrame:
    """They keep the array's lines or gathers apart, even where it has no coordinates."""
    rows = np.arange(np.prod(array.shape[:-1], dtype=int))
    if array.ndim < 3 or not xarrays.holds_gathers(array):
        return fields.to_table(fields.plain_headers(rows, array.shape[:-1]))
    gathers, channels = np.add(np.divmod(rows, array.shape[-2]), 1)
    table = fields.to_table(fields.plain_headers(rows))
    if xarrays.named(array, (*xarrays.SHOTS, "channel")):
        return table.assign(CDP=0, FieldRecord=gathers, TraceNumber=channels)
    return table.assign(CDP=gathers, CDP_TRACE=channels)


def _coordinates(array: Any) -> pd.DataFrame:
    known = [*NUMBERS, *MAP, ROW]
    columns = {name: xarrays.of_each_trace(array, _ALIASES.get(name, (name,))) for name in known}
    present = {name: values for name, values in columns.items() if values is not None}
    return pd.DataFrame(present, index=range(int(np.prod(array.shape[:-1]))))


def _under_headers_of(
    like: Section, wanted: pd.DataFrame, array: Any, samples: Array, is_empty: Array
) -> tuple[Section, Array]:
    """Also returns the array's traces that are written, in their order."""
    table = HeaderTable(replace(like, data=np.empty((len(like.headers), 0))))
    positions = Positions.read(table)
    offsets = traces.offsets(table.named(*traces.GEOMETRY))
    stored = coordinates_of(positions, table.named(*MAP_HEADERS), offsets)
    stored = stored.assign(**{ROW: np.arange(len(stored))})
    rows = _matching_rows(stored[positions.is_placed | (array.ndim < 3)], wanted, len(stored))
    kept = np.flatnonzero((rows >= 0) | ~is_empty)
    if array.ndim == 3 and (rows[kept] >= 0).all():
        kept = kept[np.argsort(rows[kept], kind="stable")]
    rows, wanted = rows[kept], wanted.iloc[kept].reset_index(drop=True)
    if (rows < 0).any() and not {"iline", "xline"} <= set(wanted):
        raise _no_match(wanted[rows < 0])
    # A bin that was filled starts from the headers of another trace.
    headers = like.headers.iloc[np.where(rows < 0, rows.max(), rows)].reset_index(drop=True)
    before = stored.iloc[np.where(rows < 0, rows.max(), rows)].reset_index(drop=True)
    is_same = {n: n in before and np.allclose(before[n], wanted[n], 0, 1e-3) for n in wanted}
    changed = wanted[[name for name in wanted if not is_same[name]]]
    if set(changed) & set(MAP):
        changed = changed.combine_first(before[before.columns.intersection(list(MAP))])
    grid = [name for name in positions.grid or () if name in headers]
    headers = _with_coordinates(headers, changed, array)
    if (rows < 0).any() and len(grid) == 2:
        headers[grid] = wanted[["iline", "xline"]].to_numpy().round()
    return replace(like, data=samples[kept], headers=headers), kept


def _matching_rows(stored: pd.DataFrame, wanted: pd.DataFrame, n_traces: int) -> Array:
    """For each trace of the array, its row in `like`; -1 if it has none."""
    shared = [name for name in wanted if name in stored and name not in MAP]
    if key := find_key(stored[shared]):
        index, targets = (pd.MultiIndex.from_frame(t[key].round(3) * 1.0) for t in (stored, wanted))
        places = index.get_indexer(targets)
        if (places < 0).all():
            raise _no_match(wanted[key])
        return np.where(places < 0, -1, stored.index.to_numpy()[places])
    is_whole = len(wanted) == len(stored) == n_traces
    if not (is_whole and np.allclose(stored[shared], wanted[shared], 0, 1e-3)):
        raise ValueError(
            f"The coordinates of data ({', '.join(shared) or 'none'}) do not tell which of the "
            f"{n_traces} traces of like each one is. Keep the coordinates that to_xarray gave, or "
            "leave like out."
        )
    return np.arange(n_traces)


def _no_match(missing: pd.DataFrame) -> ValueError:
    first = ", ".join(f"{name}={value:g}" for name, value in missing.iloc[0].items())
    return ValueError(
        f"like has no trace with {first}. Leave like out to write the array's own coordinates, or "
        "pass data.values to go by position."
    )


def _with_coordinates(headers: pd.DataFrame, wanted: pd.DataFrame, array: Any) -> pd.DataFrame:
    numbers = {field: wanted[n].fillna(0).round() for n, field in NUMBERS.items() if n in wanted}
    places = wanted[wanted.columns.intersection(list(MAP))].fillna(0)
    if places.empty:
        return headers.assign(**numbers)
    divisor = _divisor_for(places.to_numpy())
    numbers |= {MAP[name]: (places[name] * divisor).round() for name in places}
    numbers["SourceGroupScalar"] = -divisor if divisor > 1 else 1
    stated = array[places.columns[0]].attrs.get("units") if places.columns[0] in array.coords else 0
    codes = [code for code, name in ANGLES.items() if name == stated]
    return headers.assign(**numbers, **({"CoordinateUnits": codes[0]} if codes else {}))


def _divisor_for(places: Array) -> int:
    """The smallest that makes them whole numbers, or else the largest that the header can hold."""
    fitting = [10**n for n in range(5) if np.abs(places).max() * 10**n <= _LARGEST_COORDINATE]
    exact = (n for n in fitting if np.allclose(places * n, (places * n).round(), 0, 1e-4))
    return next(exact, max(fitting, default=1))


def _with_codes(section: Section, is_empty: Array, is_time: bool) -> pd.DataFrame:
    """An empty bin is dead, and a dead trace that was filled is live."""
    table = HeaderTable(section)
    codes = table.named(fields.CODE)[fields.CODE].to_numpy()
    was_dead = traces.are_flagged_dead({fields.CODE: codes}, table.ordinary_code)
    is_filled = was_dead & section.data.any(axis=1)
    was_depth = is_time & traces.are_in_depth({fields.CODE: codes}, is_segy=False)
    codes = np.where(is_filled | was_depth, traces.SEISMIC, codes)
    delays = table.named(fields.DELAY)[fields.DELAY].to_numpy()
    delays = np.where(is_filled, delays[was_dead.argmin()], delays)
    changes = {fields.CODE: np.where(is_empty, traces.DEAD, codes), fields.DELAY: delays}
    return section.headers.assign(**changes)
