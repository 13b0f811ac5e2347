"""A store's arrays as xarray means them: by the names of their dimensions, and unpacked."""

import base64
import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Self

import numpy as np

from seisest._utils import vertical_axis
from seisest._utils.unit_names import unit_in
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.zarr import mdio

_DESCRIPTIONS = "*/zarr.json", "*/.zarray"


@contextmanager
def naming_damage(store: Path, part: str) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        # zarr passes on whatever its parsers and its codecs raise.
        cause = " ".join(str(error).split())[:100] or type(error).__name__
        raise FormatError(
            f"{store} is damaged, or too new for this version of zarr: {part} cannot be read "
            f"({cause}). Copy it again, or upgrade zarr."
        ) from None


@dataclass(frozen=True)
class Variable:
    store: Path
    name: str
    array: Any
    dims: tuple[str, ...]

    @classmethod
    def open(cls, store: Path, name: str) -> Self | None:
        """None if it is a group."""
        with mdio.using_zarr() as zarr, naming_damage(store, f"the description of {name}"):
            if (described := store / name / "zarr.json").exists():
                if (metadata := json.loads(described.read_bytes()))["node_type"] != "array":
                    return None
                place = zarr.storage.StorePath(zarr.storage.LocalStore(store, read_only=True), name)
                array = zarr.Array.from_dict(place, mdio.for_every_zarr(metadata))
                dims = metadata.get("dimension_names")
            else:
                array = zarr.open_array(store / name, mode="r")
                dims = array.attrs.get("_ARRAY_DIMENSIONS")
        return cls(store, name, array, tuple(dims or ()))

    @property
    def unit(self) -> str:
        return unit_in(self.array.attrs)

    @property
    def sides(self) -> dict[str, int]:
        """Of a chunk, by dimension."""
        return dict(zip(self.dims, self.array.chunks, strict=True))

    def box(self, cuts: Mapping[str, slice] | None = None) -> Array:
        """With all of each dimension that is not cut. A value that stands for "none" is NaN."""
        with naming_damage(self.store, f"a chunk of {self.name}"):
            values = self.array[tuple((cuts or {}).get(name, slice(None)) for name in self.dims)]
        values, attrs = np.asarray(values), self.array.attrs
        if values.dtype.kind not in "iuf":
            return values
        for null in self._nulls:
            values = np.where(values == null, np.nan, values) if null in values else values
        if "scale_factor" in attrs or "add_offset" in attrs:
            values = values * float(attrs.get("scale_factor", 1)) + attrs.get("add_offset", 0)
        return values

    def at(self, places: Mapping[str, Array]) -> Array:
        """For some traces, by their index in each dimension. Each chunk is read once."""
        count = len(next(iter(places.values())))
        if not (own := [name for name in self.dims if name in places]):
            return np.broadcast_to(values := self.box(), (count, *values.shape)).copy()
        axes, indices = [*map(self.dims.index, own)], np.array([places[name] for name in own])
        sides = np.array([self.sides[name] for name in own])[:, None]
        chunks = np.ravel_multi_index(indices // sides, np.take(self.array.shape, axes))
        order, parts = np.argsort(chunks, kind="stable"), []
        for members in np.split(order, np.flatnonzero(np.diff(chunks[order])) + 1):
            lows, highs = indices[:, members].min(axis=1), indices[:, members].max(axis=1) + 1
            box = self.box(dict(zip(own, map(slice, lows.tolist(), highs.tolist()), strict=True)))
            within = indices[:, members] - lows[:, None]
            parts.append(np.moveaxis(box, axes, range(len(axes)))[*within])
        values = np.empty((count, *parts[0].shape[1:]), np.result_type(*{x.dtype for x in parts}))
        for members, part in zip(
            np.split(order, np.cumsum([*map(len, parts)])), parts, strict=False
        ):
            values[members] = part
        return values

    def boxes_without_a_file(self) -> Iterator[tuple[str, dict[str, slice]]]:
        """With each file's name. zarr leaves out an empty chunk, and reads a lost one as empty."""
        sides = self.array.shards or self.array.chunks
        counts = (-(-length // side) for length, side in zip(self.array.shape, sides, strict=True))
        for number in product(*map(range, counts)):
            file = f"{self.name}/{self.array.metadata.encode_chunk_key(number)}"
            if not (self.store / file).exists():
                cuts = (slice(n * s, (n + 1) * s) for n, s in zip(number, sides, strict=True))
                yield file, dict(zip(self.dims, cuts, strict=True))

    @property
    def _nulls(self) -> list[float]:
        attrs, nulls = self.array.attrs, []
        is_by_xarray = "_ARRAY_DIMENSIONS" in attrs and self.array.metadata.zarr_format == 2
        stated = attrs.get("_FillValue", self.array.fill_value if is_by_xarray else None)
        for null in stated, attrs.get("missing_value"):
            # In format 3, xarray writes a float as its bytes.
            is_bytes = isinstance(null, str) and null.endswith("=")
            value = np.frombuffer(base64.b64decode(null), "<f8")[0] if is_bytes else null
            if isinstance(value, int | float | np.number) and np.isfinite(value) and value != 0:
                nulls.append(self.array.dtype.type(value))
        return nulls


class Variables:
    """Each is opened when it is first needed, so an array that we do not use can do no harm."""

    def __init__(self, path: Path) -> None:
        names = sorted(x.parent.name for form in _DESCRIPTIONS for x in path.glob(form))
        self.path, self.names = path, {name.lower(): name for name in names}
        self._opened: dict[str, Variable | None] = {}

    def get(self, name: str) -> Variable | None:
        if (name := name.lower()) in self.names and name not in self._opened:
            self._opened[name] = Variable.open(self.path, self.names[name])
        return self._opened.get(name)

    def __getitem__(self, name: str) -> Variable:
        if (found := self.get(name)) is None:
            raise FormatError(f"{self.path} has lost its array {name}. Copy it again.")
        return found

    def first(self, *names: str) -> Variable | None:
        """The first of these that holds numbers."""
        found = filter(None, map(self.get, names))
        return next((each for each in found if each.array.dtype.kind in "iuf"), None)

    def unit_of(self, *names: str) -> str:
        return found.unit if (found := self.first(*names)) else ""

    def samples(self, name: str) -> Variable:
        """The array of this name, or else the only one with traces."""
        found = list(filter(None, [self.first(name)])) or [
            each
            for each in filter(None, map(self.first, self.names))
            if len(each.dims) > 1 and {str(x).lower() for x in each.dims} & {*vertical_axis.NAMES}
        ]
        if len(found) != 1 or not found[0].dims or not all(found[0].dims):
            raise FormatError(
                f"{self.path} has no one array of traces with named dimensions; it has "
                f"{', '.join(list(self.names.values())[:12]) or 'no arrays'}. Open it with xarray "
                "or zarr, and pass the right array to an estimator or to io.write."
            )
        return found[0]
