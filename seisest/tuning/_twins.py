"""What to tune an estimator towards, given only field data: synthetic twins of that data."""

import warnings
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import cycle
from math import prod
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._pipelines import steps_of
from seisest._validation import as_section
from seisest.base import SearchSpace
from seisest.datasets import make_twin
from seisest.dsp import Array
from seisest.dsp.core.mutes import live_extent
from seisest.io import Section
from seisest.tuning._realizations import with_facts
from seisest.tuning._space import Space

# Places in a section that twins imitate. A search rarely uses more realisations than this.
_N_BLOCKS = 4
# Traces in each. More make a trial's score steadier, and the trial slower.
_BLOCK_TRACES = 128


@dataclass(frozen=True)
class FieldData:
    """A user's data with no target, and the blocks of neighbouring traces that stand for it."""

    whole: Any
    blocks: list[Array]
    dt: float | None

    @classmethod
    def of(cls, X: Any) -> Self:
        """`X` is a section, or the blocks of a file from `streaming.sample`."""
        if isinstance(X, list) and X and all(isinstance(block, Section) for block in X):
            blocks = [block.data for block in X]
            return cls(np.concatenate(blocks), blocks, X[0].dt)
        return cls(X, _spread_blocks(as_section(X)), None)


@dataclass(frozen=True)
class TwinTask:
    estimator: BaseEstimator
    """A copy of the user's, ready for the twins."""
    field: FieldData
    target: dict[str, Any]
    """The arguments that make `make_twin` give what the estimator aims at."""

    @classmethod
    def plan(cls, given: BaseEstimator, field: FieldData) -> Self:
        """Each step says by its `target_kind` what it aims at: "clean" if it does not say."""
        estimator = with_facts(given, Bunch(dt=field.dt))
        steps = steps_of(estimator)
        kinds = [getattr(step, "target_kind", "clean") for step in steps]
        if None in kinds:
            raise ValueError(
                f"{type(steps[kinds.index(None)]).__name__} has no target on a twin, so it cannot "
                "be scored. Tune the other steps, and add it afterwards."
            )
        # A search would go on past parameters that are simply wrong.
        with warnings.catch_warnings(action="ignore"):
            clone(estimator).fit(field.blocks[0].copy())
        if "reflectivity" in kinds:
            return cls(estimator, field, {"target": "reflectivity"})
        scale = prod(getattr(step, "scale", None) or 1 for step in steps)
        return cls(estimator, field, {"target_scale": max(scale, 1)})

    @property
    def goal(self) -> str:
        if "target" in self.target:
            return "the reflectivity"
        scale = self.target["target_scale"]
        return f"a wavelet {scale:g} times shorter" if scale > 1 else "the clean section"

    def twins(self, seeds: list[int]) -> Iterator[Bunch]:
        """One for each seed, of the blocks in turn."""
        for seed, block in zip(seeds, cycle(self.field.blocks)):
            yield make_twin(block, dt=self.field.dt, random_state=seed, **self.target)


def space_on_twins(estimator: BaseEstimator, held: Collection[str] = ()) -> SearchSpace:
    """The estimator's own search space, less `held` and less any scale, which is the goal."""
    own = Space.resolve(estimator, None).distributions
    return {
        name: distribution
        for name, distribution in own.items()
        if name not in held and name.split("__")[-1] != "scale"
    }


def _spread_blocks(section: Array) -> list[Array]:
    traces = section[live_extent(section)]
    count = min(_N_BLOCKS, -(-len(traces) // _BLOCK_TRACES))
    middles = (np.arange(count) + 0.5) / count * len(traces)
    starts = (middles - _BLOCK_TRACES / 2).clip(0, max(len(traces) - _BLOCK_TRACES, 0)).astype(int)
    blocks = [traces[start : start + _BLOCK_TRACES] for start in starts]
    return [block for block in blocks if block.any()] or [traces[:_BLOCK_TRACES]]
