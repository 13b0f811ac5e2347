"""The steps of an estimator, however they are nested, and what each declares about itself."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, Self

ASSUMED_OVERLAP = 32
"""For a step that does not say how far it reaches."""


# What a step declares about itself. Nothing else reads those members of a step.


class NativeStep:
    """Marks the estimators that can be fitted to `Traces`, and never write into their input."""


@dataclass(frozen=True)
class Traits:
    overlap_traces: int
    """The neighbours on each side that a trace's result depends on."""
    works_on_cubes: bool
    overlap_on_cubes: int
    needs_whole_gathers: bool
    """Whether it is fitted anew to each gather. Other steps are fitted once."""
    fills_traces: bool
    stacks_gathers: bool
    """Whether it turns each gather into one trace."""
    target_kind: str | None = None
    scales_wavelet: bool = False
    """Whether its parameter `scale` says how many times shorter the wavelet becomes."""
    has_line_parameters: bool = False
    """Whether it decides some parameters once, although it is fitted to each gather."""
    is_tied_to_place: bool = False
    """Whether it is fitted to the whole survey, and must be told where each trace lies."""
    is_surface_consistent: bool = False
    """Whether it is fitted to a whole line of gathers, and goes by each trace's stations."""
    depends_on_start_time: bool = False
    """Whether what it learns belongs to certain times."""

    @classmethod
    def of(cls, step: Any) -> Self:
        overlap = getattr(step, "overlap_traces", ASSUMED_OVERLAP)
        stacks_gathers = getattr(step, "stacks_gathers", False)
        is_for_gathers = stacks_gathers or getattr(step, "offsets", 0) is None
        return cls(
            overlap_traces=overlap,
            works_on_cubes=getattr(step, "works_on_cubes", False),
            overlap_on_cubes=getattr(step, "overlap_on_cubes", overlap),
            needs_whole_gathers=getattr(step, "needs_whole_gathers", is_for_gathers),
            fills_traces=getattr(step, "fills_traces", False),
            stacks_gathers=stacks_gathers,
            target_kind=getattr(step, "target_kind", "clean"),
            scales_wavelet=getattr(step, "scales_wavelet", False),
            has_line_parameters=hasattr(step, "line_parameters"),
            is_tied_to_place=getattr(step, "is_tied_to_place", False),
            is_surface_consistent=getattr(step, "is_surface_consistent", False),
            depends_on_start_time=getattr(step, "_depends_on_start_time", False),
        )

    @classmethod
    def of_all(cls, steps: Iterable[Any]) -> Self:
        """The traits of several steps that follow each other."""
        each = [cls.of(step) for step in steps]
        return cls(
            overlap_traces=sum(traits.overlap_traces for traits in each),
            works_on_cubes=any(traits.works_on_cubes for traits in each),
            overlap_on_cubes=sum(traits.overlap_on_cubes for traits in each),
            needs_whole_gathers=any(traits.needs_whole_gathers for traits in each),
            fills_traces=any(traits.fills_traces for traits in each),
            stacks_gathers=any(traits.stacks_gathers for traits in each),
            is_tied_to_place=any(traits.is_tied_to_place for traits in each),
            is_surface_consistent=any(traits.is_surface_consistent for traits in each),
        )

    @property
    def reads_whole_survey(self) -> bool:
        return self.is_tied_to_place or self.is_surface_consistent

    @property
    def mixes_traces(self) -> bool:
        return self.needs_whole_gathers or self.overlap_traces > 0


def nested_search_space(estimator: Any) -> dict[str, Any]:
    """The search spaces of all estimators inside this one, under `set_params` names."""
    parts = estimator.get_params(deep=True)
    frozen = tuple(f"{prefix}__" for prefix, part in parts.items() if is_frozen(part))
    spaces = {k: own_search_space(part) for k, part in parts.items() if not k.startswith(frozen)}
    return {f"{key}__{name}": space[name] for key, space in spaces.items() for name in space}


def own_search_space(step: Any) -> dict[str, Any]:
    declared = getattr(step, "search_space", None)
    has_space = callable(declared) and not (isinstance(step, type) or is_frozen(step))
    return declared() if declared and has_space else {}


def is_frozen(step: Any) -> bool:
    """Whether scikit-learn's `FrozenEstimator` keeps it as it was trained."""
    return type(step).__name__ == "FrozenEstimator"


def thawed(step: Any) -> Any:
    """The trained estimator in a `FrozenEstimator`, and any other step as it is."""
    return thawed(step.estimator) if is_frozen(step) else step


def is_built_in(step: Any) -> bool:
    return type(step).__module__.startswith("seisest.")


def output_of(estimator: Any, X: Any) -> Any:
    """What is scored: the picks of an estimator that makes them, and else its transform."""
    if hasattr(estimator, "predict"):
        return estimator.predict(X)
    return estimator.transform(X) if hasattr(estimator, "transform") else estimator.fit_transform(X)


def scale_of(step: Any) -> Any:
    """How many times shorter the step makes the wavelet; None if it has no such parameter."""
    return step.scale if Traits.of(step).scales_wavelet else None


def scale_names(estimator: Any) -> list[str]:
    """The parameters that are a wavelet's scale, as `set_params` names them."""
    parts = {"": estimator} | {f"{key}__": part for key, part in estimator.get_params().items()}
    return [f"{prefix}scale" for prefix, part in parts.items() if Traits.of(part).scales_wavelet]


# The steps of an estimator, however its Pipelines are nested.
#
# scikit-learn is imported only where there are steps, since it takes longer than copying a
# gigabyte.


def named_steps(estimator: Any, name: str = "") -> Iterator[tuple[str, Any]]:
    """Each step that does something, with its name in the innermost Pipeline.

    A fitted tuner stands for its best estimator. A frozen Pipeline with our estimators gives frozen
    steps, since each has its own reach. Any other frozen model stays whole.
    """
    if is_frozen(estimator):
        inner = [(label, thawed(step)) for label, step in named_steps(thawed(estimator), name)]
        if any(isinstance(step, NativeStep) for _, step in inner):
            yield from ((label, type(estimator)(step)) for label, step in inner)
        else:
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

    if is_frozen(estimator):
        return estimator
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
        return Traits.of(step).target_kind == "clean" and scale_of(step) is None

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
