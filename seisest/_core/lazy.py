"""DataArrays that Dask holds: fitted on a sample, and processed tile by tile when they are used."""

from collections.abc import Callable
from functools import partial
from math import isqrt
from typing import Any

import numpy as np

from seisest._core import sampler
from seisest._core.traits import Traits
from seisest._utils import xarrays
from seisest.dsp import Array

_N_SAMPLE_BLOCKS = 3


def is_lazy(X: Any) -> bool:
    """Gathers are taken whole, since a tile's edge must not cut one."""
    is_chunked = xarrays.is_data_array(X) and X.chunks is not None and X.ndim in (2, 3)
    return is_chunked and not any(str(name).lower() == "offset" for name in (*X.dims, *X.coords))


def sample_of(X: Any) -> Any:
    """All of a small array. Of a large one, live blocks from across it, joined along one axis."""
    array = xarrays.in_usual_order(X)
    if array.size <= sampler.FIT_SAMPLES:
        return array.compute()
    n_traces = sampler.FIT_SAMPLES // 2 // _N_SAMPLE_BLOCKS // array.shape[-1]
    side = max(sampler.MIN_FIT_SIDE, n_traces if array.ndim == 2 else isqrt(n_traces))
    first = max(0, array.shape[1] - side) // 2
    across = [slice(first, first + side)] * (array.ndim - 2)
    blocks = {}

    def is_live(start: int, stop: int) -> bool:
        blocks[start] = array[slice(start, stop), *across].values
        return bool(np.nan_to_num(blocks[start]).any())

    ends = sampler.spread_blocks(np.array([0, len(array)]), _N_SAMPLE_BLOCKS, side, is_live)
    values = np.concatenate([blocks[start] for start, _ in ends] or list(blocks.values())[:1])
    return type(array)(values, _with_time_of(array).coords, array.dims)


def by_tiles(transform: Callable[[Any], Any], traits: Traits, X: Any) -> Any:
    """A lazy array of the results. Nothing is read until its values are asked for."""
    from dask.array.overlap import overlap

    array = xarrays.in_usual_order(X)
    is_cube = array.ndim == 3
    halo = traits.overlap_on_cubes if is_cube and traits.works_on_cubes else traits.overlap_traces
    halo = -(-halo // sampler.TILE_STEP) * sampler.TILE_STEP
    side = (
        sampler.tile_side(array.shape[-1], halo)
        if is_cube
        else sampler.chunk_traces(array.shape[-1], halo)
    )
    sizes = [_cut(length, max(side, halo)) for length in array.shape[:-1]]
    tiles = array.data.rechunk((*sizes, array.shape[-1]))
    depths = {axis: halo * (len(cuts) > 1) for axis, cuts in enumerate(sizes)}
    work = partial(_transform_tile, transform, _with_time_of(array), array.dims, sizes, halo)
    dtype = np.float32 if array.dtype == np.float32 else np.float64
    meta = np.empty((0,) * array.ndim, dtype)
    with_halos = overlap(tiles, depths, "none", allow_rechunk=False)
    result = with_halos.map_blocks(work, chunks=tiles.chunks, meta=meta)
    return xarrays.with_values(array, result).transpose(*X.dims)


def _transform_tile(
    transform: Callable[[Any], Any],
    times: Any,
    dims: tuple[str, ...],
    sizes: list[tuple[int, ...]],
    halo: int,
    tile: Array,
    block_id: Any = None,
) -> Array:
    result = transform(type(times)(tile, times.coords, dims)).values
    firsts = [halo * (number > 0) for number in block_id]
    return result[
        *(slice(at, at + cuts[n]) for at, cuts, n in zip(firsts, sizes, block_id, strict=False))
    ]


def _with_time_of(array: Any) -> Any:
    """A trace of zeros with the array's time coordinate alone."""
    name = array.dims[-1]
    coords = {name: array[name].variable} if name in array.coords else {}
    return type(array)(np.zeros(array.shape[-1]), coords, [name])


def _cut(length: int, side: int) -> tuple[int, ...]:
    """The last part takes the remainder, so none is narrower than a halo."""
    count = max(1, length // side)
    return *(side,) * (count - 1), length - side * (count - 1)
