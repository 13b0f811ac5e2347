"""The several ways to give data with a known target, each brought to a Bunch."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch

from seisest._core.executor import bind
from seisest._core.pipelines import steps_of
from seisest._core.traces import Geometry
from seisest.io._containers import is_labelled, unpack
from seisest.metrics._well_target import WellTarget


def is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2


def realize(dataset: Any, seed: int = 0, name: str = "X") -> Bunch:
    """One realisation of a generator, or the fixed data set itself."""
    model = dataset(random_state=seed) if callable(dataset) else dataset
    if is_pair(model):
        return Bunch(data=model[0], target=model[1])
    if is_model(model):
        return Bunch(**model)
    raise TypeError(
        f"{name} has no data and target. Give a (data, target) pair, a Bunch with both, or a "
        "function of random_state that returns either."
    )


def is_model(value: Any) -> bool:
    return isinstance(value, Mapping) and {"data", "target"} <= value.keys()


def has_target(value: Any) -> bool:
    """Whether this is a generator, a data set with a target, or a list of those."""
    parts = value if isinstance(value, list) and value else [value]
    return callable(value) or all(is_model(part) or is_pair(part) for part in parts)


def geometry_of(model: Bunch) -> Geometry:
    """What the data set states, or else what its traces know. Offsets are those of one gather."""
    geometry = unpack(model.data).geometry if is_labelled(model.data) else Geometry()
    if geometry.groups:
        geometry = replace(geometry, offsets=None)
    return geometry.overridden(**{name: model.get(name) for name in ("dt", "t0", "offsets")})


def with_geometry(estimator: BaseEstimator, model: Bunch) -> BaseEstimator:
    return bind(clone(estimator), geometry_of(model))


def well_models(X: Any, well: Any, estimator: Any = None) -> list[tuple[Bunch, Bunch]]:
    """For each of two ties on alternate blocks, a data set on those blocks and one on the rest."""
    own = (getattr(step, "dt", None) for step in steps_of(estimator))
    folds = WellTarget.folds(X, well, next(filter(None, own), None))
    model = partial(Bunch, data=X, target_kind="well", dt=folds[0][0].dt)
    return [(model(target=seen), model(target=unseen)) for seen, unseen in folds]
