"""The steps of an estimator, however its Pipelines are nested.

scikit-learn is imported only where there are steps, since it takes longer than copying a gigabyte.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any


def named_steps(estimator: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each step that does something, with its name in the innermost Pipeline.

    A fitted tuner stands for its best estimator.
    """
    if hasattr(estimator, "best_estimator_"):
        yield from named_steps(estimator.best_estimator_, name)
    elif hasattr(estimator, "named_steps"):
        for label, step in estimator.steps:
            yield from named_steps(step, label)
    elif estimator not in (None, "passthrough"):
        yield name, estimator


def steps_of(estimator: Any) -> list[Any]:
    return [step for _, step in named_steps(estimator)]


def unfitted_copy(estimator: Any) -> Any:
    """With each fitted tuner's best estimator in its place."""
    from sklearn.base import clone
    from sklearn.pipeline import Pipeline

    estimator = getattr(estimator, "best_estimator_", estimator)
    if isinstance(estimator, Pipeline):
        return Pipeline([(name, unfitted_copy(step)) for name, step in estimator.steps])
    return estimator if estimator in (None, "passthrough") else clone(estimator)


def with_sample_interval(estimator: Any, dt: float) -> Any:
    """An unfitted copy in which every step that takes a `dt` has this one."""
    copy = unfitted_copy(estimator)
    for step in steps_of(copy):
        if "dt" in step.get_params():
            step.set_params(dt=dt)
    return copy


def leading_denoisers(estimator: Any) -> list[Any]:
    """The first steps, for as long as they aim at the clean section with its wavelet unchanged."""

    def is_denoiser(step: Any) -> bool:
        aims_at_clean = getattr(step, "target_kind", "clean") == "clean"
        return aims_at_clean and getattr(step, "scale", None) is None

    return list(takewhile(is_denoiser, steps_of(estimator)))


def works_on_cubes(estimator: Any) -> bool:
    return any(getattr(step, "works_on_cubes", False) for step in steps_of(estimator))
