"""Applying steps to traces. Memory, files and commands only decide which traces come here."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from seisest._core.pipelines import (
    NativeStep,
    Traits,
    is_frozen,
    output_of,
    steps_of,
    thawed,
    unfitted_copy,
)
from seisest._core.traces import Geometry, Traces, is_unset
from seisest._utils.describe import changed_params
from seisest._utils.units import check_is_time, is_same_interval
from seisest._utils.warnings import holding_warnings, merged, warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning

_FROM_GEOMETRY = ("dt", "t0", "offsets", "velocities")
# Fewer traces with no offset are a thin gather, which has no moveout; more are a mistake.
_MIN_STACK_TRACES = 4


def fit(steps: list[Any], blocks: list[Traces]) -> None:
    """Fit each step, in place, to all blocks as the steps before it leave them."""
    for number, step in enumerate(steps):
        traits = Traits.of(step)
        if getattr(step, "_needs_time", False):
            check_is_time(blocks[0].geometry.unit, type(step).__name__)
        if is_frozen(step):
            pass
        elif traits.is_tied_to_place:
            step.fit(*blocks)
        elif traits.is_surface_consistent:
            step.fit(blocks[0])
        elif not traits.needs_whole_gathers:
            shared = Geometry(blocks[0].geometry.dt, blocks[0].geometry.t0)
            bind(step, shared).fit(joined(blocks, traits))
        elif traits.has_line_parameters:
            gathers = [block.select(rows) for block in blocks for rows in block.groups]
            step.set_params(**step.line_parameters(gathers))
        if needs_fitting(steps[number + 1 :]):
            # These traces get their warnings when they are processed.
            with holding_warnings():
                blocks = [apply([step], block) for block in blocks]


def joined(blocks: list[Traces], traits: Traits) -> Array:
    """One line or cube for a step to be fitted to."""
    is_cube = traits.works_on_cubes and all(block.geometry.grid for block in blocks)
    return np.concatenate([block.array if is_cube else block.in_spatial_order for block in blocks])


def needs_fitting(steps: list[Any]) -> bool:
    """Whether any step learns something once, and not all of it from each gather."""
    each = (Traits.of(step) for step in steps if not is_frozen(step))
    return any(traits.has_line_parameters or not traits.needs_whole_gathers for traits in each)


def apply(steps: list[Any], traces: Traces) -> Traces:
    """The result of fitted steps. `traces` stay as they are."""
    for step in steps:
        # Given the geometry, a frozen step of ours refuses another sample interval.
        is_ours_and_frozen = is_frozen(step) and isinstance(thawed(step), NativeStep)
        if is_ours_and_frozen or Traits.of(step).reads_whole_survey:
            result = _checked(step, traces.samples, step.transform(traces))
        else:
            (result,) = by_parts(step, traces, lambda fitted, part: [_transformed(fitted, part)])
        traces = traces.with_samples(result)
    return traces


def runnable_steps(estimator: Any) -> list[Any]:
    """Unfitted copies of the steps of an estimator, a trained model or a plain function."""
    if not hasattr(estimator, "fit"):
        return [_Fixed(estimator)]
    steps = steps_of(estimator if is_frozen(estimator) else unfitted_copy(estimator))
    return [_Fixed(partial(output_of, step)) if is_frozen(step) else step for step in steps]


@dataclass
class _Fixed:
    """A step that has nothing to learn."""

    transform: Callable[[Array], Array]
    works_on_cubes = True

    def fit(self, X: Array) -> None:
        pass


def fit_apply(steps: list[Any], traces: Traces) -> Traces:
    for step in steps:
        fit([step], [traces])
        traces = apply([step], traces)
    return traces


def by_parts(step: Any, traces: Traces, work: Callable[[Any, Array], list[Array]]) -> list[Array]:
    """The results of ``work(step, part)``, with a row for each of the traces.

    A part is the whole cube, a line or gather, or all traces at once, as the step's traits ask.
    """
    traits, geometry = Traits.of(step), traces.geometry

    def work_on(part: Traces) -> list[Array]:
        if is_frozen(step) or not traits.needs_whole_gathers:
            return work(step, part.samples)
        offsets = part.geometry.overridden(offsets=getattr(step, "offsets", 1)).offsets
        is_of_a_picked_line = part.geometry.velocities is not None
        if not np.any(offsets) and (is_of_a_picked_line or len(part.samples) < _MIN_STACK_TRACES):
            return [part.samples]
        return work(fitted_to_gather(step, part), part.samples)

    if traits.works_on_cubes and geometry.grid:
        return [traces.from_bins(cube) for cube in work(step, traces.array)]
    if not (traits.mixes_traces and geometry.groups):
        return work_on(traces)
    # Offsets of the user's own are in the order in which the traces are stored.
    has_own_offsets = getattr(step, "offsets", None) is not None
    groups = geometry.groups if traits.needs_whole_gathers else geometry.lines
    groups = [np.sort(rows) if has_own_offsets else rows for rows in groups]
    results: list[Array] = []
    held = []
    for number, rows in enumerate(groups):
        with holding_warnings() as warnings:
            parts = work_on(traces.select(rows))
        results = results or [np.zeros_like(traces.samples) for _ in parts]
        for result, part in zip(results, parts, strict=True):
            result[rows] = part
        held += [(number, warning) for warning in warnings]
    where = " (In {} of {} lines or gathers.)" if len(groups) > 1 else ""
    for warning in merged(held, lambda text, some: text + where.format(len(some), len(groups))):
        warning.give()
    return results


def frozen(step: Any) -> Any:
    from sklearn.frozen import FrozenEstimator

    return step if is_frozen(step) else FrozenEstimator(step)


def frozen_on_gather(steps: list[Any], gather: Traces) -> list[Any]:
    """For steps that `fit` has seen. Those for gathers are now fitted too, to this one."""
    fitted: list[Any] = []
    for step in steps:
        with holding_warnings():
            gather = apply(fitted[-1:], gather)
        if isinstance(step, NativeStep) and Traits.of(step).needs_whole_gathers:
            cast(Any, step).fit(gather)
        elif Traits.of(step).needs_whole_gathers and not is_frozen(step):
            step = fitted_to_gather(step, gather)
        fitted.append(frozen(step))
    return fitted


def for_many_gathers(step: Any) -> Any:
    """A frozen step of ours for gathers keeps what it decided for a line, and still adapts to each
    gather, as it does in memory."""
    return getattr(step, "_for_each_gather", step) if is_frozen(step) else step


def fitted_to_gather(step: Any, gather: Traces) -> Any:
    copy = bind(unfitted_copy(step), gather.geometry)
    copy.fit(gather if isinstance(step, NativeStep) else gather.samples.copy())
    return copy


def stack(traces: Traces, stack_gather: Callable[[Array], Any]) -> Array:
    """A trace for each gather."""
    numbers, offsets = traces.geometry.bin_numbers, traces.geometry.offsets
    has_several = numbers is not None and any(np.ptp(numbers[r], 0).any() for r in traces.groups)
    if has_several and offsets is None:
        warn(
            HeaderWarning,
            "Traces of different CDPs were averaged: no two share a CDP and none has an offset, as "
            "in a stack. If they are gathers, set their CDP and offset headers.",
        )
    return np.array([np.ravel(stack_gather(traces.samples[rows])) for rows in traces.groups])


def bind(estimator: Any, geometry: Geometry, *, overrule_dt: bool = False) -> Any:
    """Set, in place, the parameters that the estimator and its nested steps leave to the traces.

    A step's own value wins, and also holds for the steps inside it. With `overrule_dt` the traces'
    sample interval wins, since a recipe may hold that of another file.
    """
    if is_frozen(estimator) or not hasattr(estimator, "get_params") or isinstance(estimator, type):
        return estimator
    params = {key: value for key, value in estimator.get_params().items() if "__" not in key}
    if overrule_dt and "dt" in params:
        _check_dt_agrees(estimator, geometry.dt)
        params["dt"] = None
    own = {name: params[name] for name in _FROM_GEOMETRY if name in params}
    unset = {name: getattr(geometry, name) for name in own if is_unset(name, own[name])}
    if known := {name: value for name, value in unset.items() if value is not None}:
        estimator.set_params(**known)
    inherited = geometry.overridden(**own | {"velocities": None})
    for nested in params.values():
        bind(nested, inherited, overrule_dt=overrule_dt)
    return estimator


def copy_for(estimator: Any, dt: float | None) -> Any:
    """An unfitted copy for traces that are known to have this sample interval."""
    return bind(unfitted_copy(estimator), Geometry(dt), overrule_dt=True)


def _check_dt_agrees(step: Any, dt: Any) -> None:
    if step.dt and not is_same_interval(step.dt, dt) and "dt" in changed_params(step):
        warn(
            HeaderWarning,
            f"{type(step).__name__} has dt={step.dt:g}, and the traces are sampled at {dt:g} s, "
            "which is used. Leave the step's dt unset. If the file's is wrong, pass dt (--dt) for "
            "the file.",
        )


def _transformed(step: Any, part: Array) -> Array:
    transform = partial(output_of, step) if is_frozen(step) else step.transform
    return _checked(step, part, transform(part if isinstance(step, NativeStep) else part.copy()))


def _checked(step: Any, part: Array, output: Any) -> Array:
    output = np.asarray(output)
    if output.shape != part.shape or output.dtype.kind not in "iuf":
        raise ValueError(
            f"{type(thawed(step)).__name__} turns traces of shape {part.shape} into "
            f"{output.shape}, which cannot take their place. Use SpectralAttribute for spectra, or "
            "seisest velan for velocities."
        )
    return output
