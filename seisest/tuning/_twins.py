"""What to tune an estimator towards, given only field data: synthetic twins of that data."""

import warnings
from collections.abc import Collection
from copy import deepcopy
from dataclasses import dataclass
from math import isqrt, prod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core.containers import unpack
from seisest._core.pipelines import steps_of, works_on_cubes
from seisest._utils.validation import as_section, is_auto
from seisest.base import SearchSpace
from seisest.datasets import make_twin
from seisest.dsp import Array
from seisest.dsp.core.grid import fullest_square
from seisest.dsp.core.mutes import live_extent
from seisest.io import Section
from seisest.tuning._realizations import unset_facts, with_facts
from seisest.tuning._space import Params, Space

# Places in a section that twins imitate. A search rarely uses more realisations than this.
_N_BLOCKS = 4
# Samples in each. More make a trial's score steadier, and the trial slower.
_BLOCK_SAMPLES = 80_000
# The fewest traces in each, so that wide windows can be tried, and the most that are of use.
_BLOCK_TRACES = (56, 128)
# The fewest traces along each side of a cube's block. Fewer would be all rim.
_BLOCK_SIDE = 32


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
            if all(part.grid for part in parts):
                cubes = [part.as_array(part.samples) for part in parts]
                width = min(cube.shape[1] for cube in cubes)
                lines = [cube[len(cube) // 2] for cube in cubes]
                return cls(
                    np.concatenate([cube[:, :width] for cube in cubes]), lines, X[0].dt, cubes
                )
            blocks = [block.data for block in X]
            return cls(np.concatenate(blocks), blocks, X[0].dt, [])
        traces = unpack(X)
        section = as_section(traces.samples)
        cubes = _spread_cubes(traces.as_array(section)) if traces.grid else []
        return cls(X, _spread_lines(section, traces.groups), traces.facts.dt, cubes)

    def offsets_of_a_gather(self) -> Array:
        traces = unpack(self.whole)
        if (
            traces.facts.offsets is None
            or len(self.blocks[0]) != len(traces.samples)
            or traces.groups
        ):
            raise ValueError(
                "A step needs offsets, which twins have only if X is one small, sorted gather. "
                "Tune the denoiser alone on a corrected gather, and then wrap it."
            )
        return traces.facts.offsets

    def blocks_for(self, estimator: BaseEstimator | None) -> list[Array]:
        return self.cubes if self.cubes and works_on_cubes(estimator) else self.blocks


@dataclass(frozen=True)
class TwinTask:
    estimator: BaseEstimator
    """A copy of the user's, with `settled` set."""
    field: FieldData
    target: dict[str, Any]
    """The arguments that make `make_twin` give what the estimator aims at."""
    settled: Params
    """What each automatic scale came to on the user's data."""

    @classmethod
    def plan(cls, given: BaseEstimator, field: FieldData) -> Self:
        """Each step says by its `target_kind` what it aims at: "clean" if it does not say."""
        estimator = with_facts(given, Bunch(dt=field.dt))
        kinds = {getattr(step, "target_kind", "clean"): step for step in steps_of(estimator)}
        if None in kinds:
            raise ValueError(
                f"{type(kinds[None]).__name__} has no target on a twin, so it cannot be scored. "
                "Tune the other steps, and add it afterwards."
            )
        if "offsets" in unset_facts(estimator).values():
            estimator = with_facts(estimator, Bunch(offsets=field.offsets_of_a_gather()))
        settled = _settle_scales(estimator, field)
        steps = steps_of(estimator.set_params(**settled))
        if "reflectivity" in kinds:
            return cls(estimator, field, {"target": "reflectivity"}, settled)
        scale = max(prod(getattr(step, "scale", None) or 1 for step in steps), 1)
        keep_lows = scale > 1 and any(getattr(step, "keep_lows", None) is True for step in steps)
        return cls(estimator, field, {"target_scale": scale, "keep_lows": keep_lows}, settled)

    @property
    def goal(self) -> str:
        if "target" in self.target:
            return "the reflectivity"
        if (scale := self.target["target_scale"]) == 1:
            return "the clean section"
        if self.target["keep_lows"]:
            return f"a band {scale:g} times higher, with its lows kept"
        return f"a wavelet {scale:g} times shorter"

    def twin(self, number: int, random_state: int) -> Bunch:
        """Of the blocks in turn."""
        blocks = self.field.blocks_for(self.estimator)
        block = blocks[number % len(blocks)]
        return make_twin(block, dt=self.field.dt, random_state=random_state, **self.target)


def _settle_scales(estimator: BaseEstimator, field: FieldData) -> Params:
    """A twin's target needs the scale, and the twin would choose one of its own."""
    prefixes = [
        name.removesuffix("scale")
        for name, value in estimator.get_params().items()
        if is_scale(name) and is_auto(value)
    ]
    # Fitted in any case, since a search would go on past parameters that are simply wrong.
    with warnings.catch_warnings(action="ignore"):
        data = field.whole if prefixes else field.blocks_for(estimator)[0]
        fitted = clone(estimator).fit(deepcopy(data))
    settled: Params = {}
    for prefix in prefixes:
        step = fitted.get_params()[prefix.removesuffix("__")] if prefix else fitted
        settled |= {f"{prefix}scale": step.scale_, f"{prefix}keep_lows": step.keep_lows_}
    return settled


def is_scale(name: str) -> bool:
    return name.split("__")[-1] == "scale"


def space_on_twins(estimator: BaseEstimator, held: Collection[str] = ()) -> SearchSpace:
    """The estimator's own search space, less `held` and less any scale, which is the goal."""
    own = Space.resolve(estimator, None).distributions
    return {
        name: distribution
        for name, distribution in own.items()
        if name not in held and not is_scale(name)
    }


def _spread_cubes(cube: Array) -> list[Array]:
    """The fullest square from each stretch of the cube's longer side."""
    side = max(_BLOCK_SIDE, isqrt(_BLOCK_SAMPLES // cube.shape[2]))
    axis = int(np.argmax(cube.shape[:2]))
    parts = np.array_split(cube, int(np.clip(cube.shape[axis] // side, 1, _N_BLOCKS)), axis)
    blocks = [part[fullest_square(np.asarray(part.any(axis=2)), side)] for part in parts]
    return [block for block in blocks if block.any()] or blocks[:1]


def _spread_lines(section: Array, groups: list[Array]) -> list[Array]:
    """From one line, several blocks; from several lines or gathers, one from each of a few."""
    live = [rows for rows in groups if section[rows].any()]
    if len(live) <= 1:
        return _spread_blocks(section[live[0]] if live else section)
    chosen = np.unique(((np.arange(_N_BLOCKS) + 0.5) / _N_BLOCKS * len(live)).astype(int))
    by_line = [_spread_blocks(section[live[number]]) for number in chosen]
    return [blocks[number % len(blocks)] for number, blocks in enumerate(by_line)]


def _spread_blocks(section: Array) -> list[Array]:
    traces = section[live_extent(section)]
    width = int(np.clip(_BLOCK_SAMPLES // section.shape[1], *_BLOCK_TRACES))
    count = min(_N_BLOCKS, -(-len(traces) // width))
    middles = (np.arange(count) + 0.5) / count * len(traces)
    starts = (middles - width / 2).clip(0, max(len(traces) - width, 0)).astype(int)
    blocks = [traces[start : start + width] for start in starts]
    return [block for block in blocks if block.any()] or [traces[:width]]
