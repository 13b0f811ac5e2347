"""What to tune a pipeline towards, given only field data."""

import warnings
from collections.abc import Callable, Collection
from dataclasses import dataclass
from itertools import cycle
from math import prod
from typing import Any

from sklearn.base import clone
from sklearn.pipeline import Pipeline
from sklearn.utils import Bunch

from seisest.base import SearchSpace
from seisest.datasets import make_twin
from seisest.dsp import Array
from seisest.tuning._space import Space


@dataclass(frozen=True)
class TwinTask:
    estimator: Pipeline
    search_space: SearchSpace
    twin: Callable[..., Bunch]
    """A function of `random_state`, which takes the blocks in turn."""
    goal: str


def twin_task(
    pipeline: Pipeline, blocks: list[Array], dt: float, held: Collection[str]
) -> TwinTask:
    """Each step says by its `target_kind` what it aims at: "clean" if it does not say."""
    estimator = clone(pipeline)
    kinds = {name: getattr(step, "target_kind", "clean") for name, step in estimator.steps}
    for name, step in estimator.steps:
        if kinds[name] is None:
            raise ValueError(
                f"{type(step).__name__} has no target on a twin, so it cannot be scored. Tune the "
                "other steps, and add it to the recipe afterwards."
            )
        if "dt" in step.get_params():
            step.set_params(dt=dt)
    # A search would go on past parameters that are simply wrong.
    with warnings.catch_warnings(action="ignore"):
        clone(estimator).fit(blocks[0].copy())
    # The scale is the goal, so it stays.
    own = Space.resolve(estimator, None).distributions
    space = {n: own[n] for n in own if n not in held and not n.endswith("__scale")}
    scale = prod(getattr(step, "scale", None) or 1 for _, step in estimator.steps)
    target: dict[str, Any] = {"target_scale": max(scale, 1)}
    goal = f"a wavelet {scale:g} times shorter" if scale > 1 else "the clean section"
    if "reflectivity" in kinds.values():
        target, goal = {"target": "reflectivity"}, "the reflectivity"
    turns = cycle(blocks)

    def twin(random_state: int) -> Bunch:
        return make_twin(next(turns), dt=dt, random_state=random_state, **target)

    return TwinTask(estimator, space, twin, goal)
