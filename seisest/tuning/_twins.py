"""What to tune an estimator towards, given only field data: synthetic twins of that data."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, field
from math import isqrt, prod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core.executor import bind
from seisest._core.pipelines import fit_summaries, lacks_offsets, steps_of, works_on_cubes
from seisest._core.sampler import MIN_SQUARE_SIDE, spread_blocks, spread_squares
from seisest._core.traces import Geometry, Traces
from seisest._core.traits import Traits
from seisest._utils.validation import is_auto
from seisest._utils.warnings import holding_warnings
from seisest.base import SearchSpace
from seisest.datasets import make_twin
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces, live_extent
from seisest.io import Section
from seisest.io._containers import as_traces, unpack
from seisest.tuning._space import Params, Space, is_scale
from seisest.tuning._tasks import Split, Task, draw

_N_BLOCKS = 4
_BLOCK_SAMPLES = 80_000
# The fewest traces in each, so that wide windows can be tried, and the most that are of use.
_BLOCK_TRACES = (56, 128)


@dataclass(frozen=True)
class FieldData:
    """A user's data with no target, and the blocks of neighbouring traces that stand for it."""

    whole: Any
    blocks: list[Array]
    dt: float | None
    cubes: list[Array]
    """Blocks of a 3-D stack, for an estimator that works on cubes."""

    @classmethod
    def of(cls, X: Any) -> Self:
        """`X` is a line or cube, or the blocks of a file from `streaming.sample`."""
        if isinstance(X, list) and X and all(isinstance(block, Section) for block in X):
            parts = [unpack(block) for block in X]
            if all(part.geometry.grid for part in parts):
                cubes = [part.array for part in parts]
                width = min(cube.shape[1] for cube in cubes)
                whole = np.concatenate([cube[:, :width] for cube in cubes])
                return cls(whole, [cube[len(cube) // 2] for cube in cubes], X[0].dt, cubes)
            blocks = [block.data for block in X]
            return cls(np.concatenate(blocks), blocks, X[0].dt, [])
        traces = as_traces(X)
        cubes = _blocks_of_cube(traces.array) if traces.geometry.grid else []
        return cls(X, _blocks_of_lines(traces), traces.geometry.dt, cubes)

    def offsets_of_a_gather(self) -> Array:
        geometry = unpack(self.whole).geometry
        offsets = geometry.offsets
        if offsets is None or geometry.groups or len(self.blocks[0]) != len(offsets):
            raise ValueError(
                "A step needs offsets, which twins have only if X is one small, sorted gather. "
                "Tune the denoiser alone on a corrected gather, and then wrap it."
            )
        return offsets

    def blocks_for(self, estimator: BaseEstimator | None) -> list[Array]:
        return self.cubes if self.cubes and works_on_cubes(estimator) else self.blocks


@dataclass(frozen=True)
class TwinTask(Task):
    """Its `source` is a `FieldData`, and what is `settled` are the automatic scales."""

    target: dict[str, Any] = field(default_factory=dict)
    """The arguments that make `make_twin` give what the estimator aims at."""

    @classmethod
    def plan(cls, given: BaseEstimator, data: FieldData) -> Self:
        estimator = bind(clone(given), Geometry(data.dt))
        kinds = {Traits.of(step).target_kind: step for step in steps_of(estimator)}
        if None in kinds:
            raise ValueError(
                f"{type(kinds[None]).__name__} has no target on a twin, so it cannot be scored. "
                "Tune the other steps, and add it afterwards."
            )
        if lacks_offsets(estimator):
            bind(estimator, Geometry(offsets=data.offsets_of_a_gather()))
        settled, summaries = _settle_scales(estimator, data)
        steps = steps_of(estimator.set_params(**settled))
        if "reflectivity" in kinds:
            target = {"target": "reflectivity"}
            return cls(estimator, data, "the reflectivity", settled, data.whole, target)
        scale = max(prod(getattr(step, "scale", None) or 1 for step in steps), 1)
        keep_lows = scale > 1 and any(getattr(step, "keep_lows", None) is True for step in steps)
        goal = "the clean section" if scale == 1 else f"a wavelet {scale:g} times shorter"
        if scale == 1 and settled:
            goal += f" ({' '.join(summaries).removesuffix('.')})"
        if keep_lows:
            goal = f"a band {scale:g} times higher, with its lows kept"
        wavelet = {"target_scale": scale, "keep_lows": keep_lows}
        return cls(estimator, data, goal, settled, data.whole, wavelet)

    def split(self, seed: int, n_realizations: int) -> Split:
        return draw(self.twin, seed, n_realizations)

    def default_space(self) -> SearchSpace:
        return space_on_twins(self.estimator)

    def twin(self, number: int, random_state: int) -> Bunch:
        """A twin of one of the blocks, which take turns."""
        blocks = self.source.blocks_for(self.estimator)
        block = blocks[number % len(blocks)]
        return make_twin(block, dt=self.source.dt, random_state=random_state, **self.target)


def _settle_scales(estimator: BaseEstimator, data: FieldData) -> tuple[Params, list[str]]:
    """A twin's target needs the scale, and the twin would choose one of its own."""
    scales = {name: value for name, value in estimator.get_params().items() if is_scale(name)}
    prefixes = [name.removesuffix("scale") for name in scales if is_auto(scales[name])]
    # Fitted in any case, since a search would go on past parameters that are simply wrong.
    with holding_warnings():
        X = data.whole if prefixes else data.blocks_for(estimator)[0]
        fitted = clone(estimator).fit(deepcopy(X))
    settled: Params = {}
    for prefix in prefixes:
        step = fitted.get_params()[prefix.removesuffix("__")] if prefix else fitted
        settled |= {f"{prefix}scale": step.scale_, f"{prefix}keep_lows": step.keep_lows_}
    return settled, fit_summaries(fitted)


def space_on_twins(estimator: BaseEstimator, held: Collection[str] = ()) -> SearchSpace:
    """The estimator's own search space, less `held` and less any scale, which is the goal."""
    own = Space.resolve(estimator, None).distributions
    return {name: own[name] for name in own if name not in held and not is_scale(name)}


def _blocks_of_cube(cube: Array) -> list[Array]:
    side = max(MIN_SQUARE_SIDE, isqrt(_BLOCK_SAMPLES // cube.shape[2]))
    squares = spread_squares(np.asarray(cube.any(axis=2)), _N_BLOCKS, side)
    return [cube[square] for square in squares] or [cube]


def _blocks_of_lines(traces: Traces) -> list[Array]:
    samples = traces.samples
    is_alive = alive_traces(samples)
    lines = [rows[live_extent(samples[rows])] for rows in traces.groups if is_alive[rows].any()]
    if not lines:
        return [samples]
    order, sizes = np.concatenate(lines), np.array([*map(len, lines)])
    width = int(np.clip(_BLOCK_SAMPLES // samples.shape[1], *_BLOCK_TRACES))
    count = min(_N_BLOCKS, int(np.ceil(sizes / width).sum()))
    bounds, is_live = np.r_[0, sizes.cumsum()], is_alive[order]
    blocks = spread_blocks(bounds, count, width, lambda start, stop: is_live[start:stop].any())
    return [samples[order[start:stop]] for start, stop in blocks or [(0, width)]]
