"""The steps of an estimator, however its Pipelines are nested.

scikit-learn is imported only where there are steps, since it takes longer than copying a gigabyte.
"""

from collections.abc import Iterator
from itertools import takewhile
from typing import Any

from seisest._core.traits import Traits, is_frozen


def named_steps(estimator: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each step that does something, with its name in the innermost Pipeline.

    A fitted tuner stands for its best estimator.
    """
    if is_frozen(estimator):
        yield name, estimator
    elif hasattr(estimator, "best_estimator_"):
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


def lacks_offsets(estimator: Any) -> bool:
    """Whether any step leaves its offsets to the traces."""
    params = estimator.get_params()
    return any(key.rpartition("__")[2] == "offsets" and params[key] is None for key in params)


def leading_denoisers(steps: list[Any]) -> list[Any]:
    """The first steps, for as long as they aim at the clean section with its wavelet unchanged."""

    def is_denoiser(step: Any) -> bool:
        return Traits.of(step).target_kind == "clean" and getattr(step, "scale", None) is None

    return list(takewhile(is_denoiser, steps))


def takes_start_time(steps: list[Any]) -> bool:
    """Whether a step that is fitted once has a `t0`, and so needs all traces on one time axis."""
    return any(hasattr(step, "t0") and not Traits.of(step).needs_whole_gathers for step in steps)


def works_on_cubes(estimator: Any) -> bool:
    return Traits.of_all(steps_of(estimator)).works_on_cubes


def fit_summaries(estimator: Any) -> list[str]:
    """What the fitted steps have to tell the user of a command."""
    steps = [step for step in steps_of(estimator) if hasattr(step, "fit_summary")]
    return [f"{type(step).__name__}: {text}" for step in steps if (text := step.fit_summary())]


def output_label(steps: list[Any]) -> str | None:
    """The quantity and unit that the last step gives, if they are not those of its input."""
    labels = [step.output_label() for step in steps if hasattr(step, "output_label")]
    return labels[-1] if labels else None
