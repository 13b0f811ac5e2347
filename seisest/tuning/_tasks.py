"""What a search aims at: a target that is given, a well, or twins of field data."""

from collections.abc import Callable, Collection
from copy import deepcopy
from dataclasses import dataclass, field
from math import isqrt, prod
from typing import Any, NamedTuple, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core.executor import bind
from seisest._core.pipelines import Traits, fit_summaries, lacks_offsets, steps_of, works_on_cubes
from seisest._core.sampler import MIN_SQUARE_SIDE, spread_blocks, spread_squares
from seisest._core.traces import Geometry, Traces
from seisest._utils import limits
from seisest._utils.validation import check_count, is_auto
from seisest._utils.warnings import holding_warnings, warn
from seisest.base import SearchSpace
from seisest.datasets import make_twin
from seisest.dsp import Array
from seisest.dsp.core.mutes import alive_traces, live_extent
from seisest.dsp.core.spectra import dominant_period
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Section
from seisest.io._containers import as_traces, unpack
from seisest.metrics._well_target import is_well
from seisest.tuning._scoring import is_model, is_pair, realize, well_models
from seisest.tuning._space import Params, Space, is_scale

# A scale below this sharpens next to nothing.
_MIN_SCALE = 1.1
# A search is heading there once it has given up this share of the sharpening that it was given.
_GIVEN_UP = 0.5
# A smaller loss is within the scatter: as a share of a score, or in correlation with a well.
_MAX_LOSS = 0.02

_N_BLOCKS = 4
_BLOCK_SAMPLES = 80_000
# The fewest traces in each, so that wide windows can be tried, and the most that are of use.
_BLOCK_TRACES = (56, 128)


# Warnings about what a search found.


def check_scale_has_a_goal(given: Params, best: Params, model: Bunch) -> None:
    """Against a target with the data's own wavelet, the best scale is no scale."""
    for name in filter(is_scale, given):
        start, end = given[name], best[name]
        if not (isinstance(start, int | float) and isinstance(end, int | float)):
            continue
        has_fallen = end < _MIN_SCALE or end - 1 < _GIVEN_UP * (start - 1)
        if has_fallen and start >= _MIN_SCALE and not _is_compressed(model):
            warn(
                UnreliableResultWarning,
                f"The search drove {name} from {start:g} to {end:.2f}, because the target's "
                "wavelet is no shorter than the data's. Make the target with target_scale, or "
                "give no target, to tune on twins.",
            )


def _is_compressed(model: Bunch) -> bool:
    data, target = (np.atleast_2d(np.asarray(x, float)) for x in (model.data, model.target))
    return dominant_period(data) > _MIN_SCALE * dominant_period(target)


def check_validation_confirms(tuned: float, given: float) -> None:
    if tuned < given - _MAX_LOSS * abs(given):
        warn(
            UnreliableResultWarning,
            f"On a realisation that the search did not see, its winner scores {tuned:.3g} and the "
            f"given parameters {given:.3g}: it fitted chance. Keep the given ones, or raise "
            "n_realizations.",
        )


def check_well_confirms(tuned: float, given: float) -> None:
    if tuned < given - _MAX_LOSS:
        warn(
            UnreliableResultWarning,
            "On the blocks that the search did not see, its winner matches the well at "
            f"{tuned:.2f} and the given parameters at {given:.2f}: it fitted chance. Keep the "
            "given ones, or search fewer parameters.",
        )


# What a search aims at: a target that is given, or a well. Twins have a module of their own.


class Split(NamedTuple):
    searched: list[Bunch]
    confirmation: Bunch | None = None
    """The winner must beat the given parameters on it too."""
    validation: Bunch | None = None
    """The winner is only scored on this realisation, and not chosen by it."""


@dataclass(frozen=True)
class Task:
    estimator: BaseEstimator
    source: Any
    """A generator, or a list of data sets with their targets."""
    goal: str = "the given target"
    settled: Params = field(default_factory=dict)
    """Parameters that were chosen before the search, and are set on `estimator`."""
    field_data: Any = None
    """What the winner is fitted to, if not the first realisation."""

    def split(self, seed: int, n_realizations: int) -> Split:
        if callable(self.source):
            return draw(lambda _, each: realize(self.source, each), seed, n_realizations)
        return Split([realize(model) for model in self.source])

    def default_space(self) -> dict[str, Any] | None:
        """None for the estimator's own."""
        return None

    def check_result(self, tuner: Any, given: Params, model: Bunch) -> None:
        check_scale_has_a_goal(given, tuner.best_params_, model)
        check_validation_confirms(tuner.validation_score_, tuner.default_score_)


class WellTask(Task):
    """Its `source` is the traces and the well."""

    def split(self, seed: int, n_realizations: int) -> Split:
        X, well = self.source
        searched, unseen = well_models(X, well, self.estimator)[0]
        # A confirmation would let the blocks that are kept back choose the winner.
        return Split([searched], validation=unseen)

    def check_result(self, tuner: Any, given: Params, model: Bunch) -> None:
        check_well_confirms(tuner.validation_score_, tuner.default_score_)


def task_with_target(estimator: BaseEstimator, X: Any, y: Any) -> Task:
    if y is not None and not (is_model(X) or callable(X)):
        X = X, y
    if is_pair(X) and is_well(X[1]):
        return WellTask(estimator, X, "the well")
    return Task(estimator, X if callable(X) or isinstance(X, list) else [X])


def draw(make: Callable[[int, int], Bunch], seed: int, n_realizations: int) -> Split:
    """`make` takes a realisation's number and seed."""
    count = check_count(n_realizations, "n_realizations", at_most=limits.REALIZATIONS)
    seeds = np.random.default_rng(seed).integers(2**32, size=count + 2).tolist()
    *searched, confirmation, validation = (make(*each) for each in enumerate(seeds))
    return Split(searched, confirmation, validation)


# What to tune an estimator towards, given only field data: synthetic twins of that data.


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
