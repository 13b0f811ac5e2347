"""What a search aims at on data without a target: the least estimated error, or twins."""

from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass, field, fields
from math import isqrt, prod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core.executor import bind
from seisest._core.pipelines import (
    Traits,
    fit_summaries,
    lacks_offsets,
    scale_names,
    scale_of,
    steps_of,
    works_on_cubes,
)
from seisest._core.sampler import MIN_SQUARE_SIDE, spread_blocks, spread_squares
from seisest._core.traces import Geometry, Traces
from seisest._utils.describe import digest
from seisest._utils.validation import is_auto
from seisest._utils.warnings import holding_warnings
from seisest.base import SearchSpace
from seisest.datasets._twin import Original
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces, live_extent
from seisest.dsp.denoising.data_noise import can_be_measured
from seisest.dsp.denoising.risk import SHARED_RANGE
from seisest.io import Section
from seisest.io._containers import as_traces, unpack
from seisest.metrics._risk import N_DRAWS
from seisest.tuning._scoring import TIME, Scoring, is_risk, with_probes
from seisest.tuning._space import Params, Space
from seisest.tuning._tasks import Split, Task, draw, seeds_from

CLEAN = "the clean section"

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
    originals: dict[tuple[int, int], Original] = field(default_factory=dict)
    """By the block's dimensions and number, so that its noise is measured once."""

    @classmethod
    def of(cls, X: Any) -> Self:
        """`X` is a line or cube, or the blocks of a file from `streaming.sample`."""
        if isinstance(X, cls):
            return X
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

    def original(self, estimator: BaseEstimator | None, number: int) -> Original:
        """The blocks take turns."""
        blocks = self.blocks_for(estimator)
        number %= len(blocks)
        if (key := (blocks[number].ndim, number)) not in self.originals:
            self.originals[key] = Original(as_traces(blocks[number], dt=self.dt))
        return self.originals[key]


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
        scaling = [step for step in steps_of(estimator.set_params(**settled)) if scale_of(step)]
        if "reflectivity" in kinds:
            target = {"target": "reflectivity"}
            return cls(estimator, data, "the reflectivity", settled, data.whole, target)
        scale = max(prod(map(scale_of, scaling)), 1)
        keep_lows = scale > 1 and any(getattr(step, "keep_lows", None) is True for step in scaling)
        goal = CLEAN if scale == 1 else f"a wavelet {scale:g} times shorter"
        if scale == 1 and settled:
            goal += f" ({' '.join(summaries).removesuffix('.')})"
        if keep_lows:
            goal = f"a band {scale:g} times higher, with its lows kept"
        wavelet = {"target_scale": scale, "keep_lows": keep_lows}
        return cls(estimator, data, goal, settled, data.whole, wavelet)

    @property
    def has_estimated_error(self) -> bool:
        """Whether the goal is the data without its noise, and that noise can be measured."""
        return self.goal == CLEAN and all(
            map(can_be_measured, self.source.blocks_for(self.estimator))
        )

    def for_scorings(self, scorings: list[Scoring], prefers_twins: bool) -> "TwinTask":
        """The task of the estimated error, where that is asked for or is the default."""
        scorings = [each for each in scorings if each != TIME]
        is_asked_for = any(map(is_risk, scorings))
        if is_asked_for and len(scorings) > 1:
            raise ValueError(
                "estimated_error is measured on X itself, and the other scorings on its twins, so "
                'one search cannot have both. Pair it only with "time".'
            )
        is_default = scorings == [None] and self.has_estimated_error and not prefers_twins
        if not (is_asked_for or is_default):
            return self
        parts = {each.name: getattr(self, each.name) for each in fields(self)}
        return RiskTask(**parts, uses_twins=is_default)

    def split(self, seed: int, n_realizations: int) -> Split:
        searched, [[twin]], validation = draw(self.twin, seed, n_realizations)
        return Split(searched, [[_with_shared_noise(twin, x)] for x in SHARED_RANGE], validation)

    def first_twin(self, split: Split) -> Bunch | None:
        return split.searched[0]

    def twin(self, number: int, random_state: int) -> Bunch:
        return self.source.original(self.estimator, number).twin(random_state, **self.target)

    @property
    def n_blocks(self) -> int:
        return len(self.source.blocks_for(self.estimator))

    def all_probed(self, seed: int, n_draws: int = N_DRAWS) -> list[Bunch]:
        return [self.probed(number, seed + number, n_draws) for number in range(self.n_blocks)]

    def probed(self, number: int, seed: int, n_draws: int = N_DRAWS) -> Bunch:
        """A block of the data itself, with new draws of its noise."""
        original = self.source.original(self.estimator, number)
        block = original.data
        model = Bunch(data=block, target=None, dt=self.source.dt, twin_of=digest(block))
        return with_probes(model, seed, n_draws, original.noise if can_be_measured(block) else None)


@dataclass(frozen=True)
class RiskTask(TwinTask):
    """The search is on the data itself. By default twins confirm the winner, and score it in dB."""

    uses_twins: bool = True

    def split(self, seed: int, n_realizations: int) -> Split:
        *seeds, confirming, validating = seeds_from(seed, n_realizations)
        searched = [self.probed(number, each, 1) for number, each in enumerate(seeds)]
        groups = [[Bunch(**block, is_confirmation=True) for block in self.all_probed(confirming)]]
        if self.uses_twins:
            groups.append([self.twin(number, confirming) for number in range(self.n_blocks)])
        validation = (self.twin if self.uses_twins else self.probed)(0, validating)
        return Split(searched, groups, validation)

    def first_twin(self, split: Split) -> Bunch | None:
        return split.validation if self.uses_twins else None


def _with_shared_noise(twin: Bunch, power: float) -> Bunch:
    return Bunch(**twin | {"data": twin.data + (power**0.5 - 1) * twin.shared_noise})


def _settle_scales(estimator: BaseEstimator, data: FieldData) -> tuple[Params, list[str]]:
    """A twin's target needs the scale, and the twin would choose one of its own."""
    params = estimator.get_params()
    prefixes = [x.removesuffix("scale") for x in scale_names(estimator) if is_auto(params[x])]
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
    own = Space.resolve(estimator, None, holds_scales=True).distributions
    return {name: own[name] for name in own if name not in held}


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
