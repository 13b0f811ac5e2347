"""Writing steps as the TOML of a recipe. `seisest.recipes` reads it."""

import inspect
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import tomli_w

from seisest._core.pipelines import named_steps
from seisest._utils.describe import changed_params

FORMAT_VERSION = 1
NONE = "None"
"""TOML has no null."""
INNER = "inner"
FILE_PARAMETERS = ("wavelet", "velocities", "guide", "well", "checkshots")


class RecipeError(ValueError):
    """A recipe or a step cannot be read or written."""


RecipeError.__module__ = "seisest.recipes"


def step_tables(estimator: Any, heading: str) -> Iterator[str]:
    from sklearn.pipeline import make_pipeline

    steps = list(named_steps(estimator))
    for _, step in steps:
        _check_can_be_saved(step)
    if not steps:
        raise RecipeError("The pipeline has no steps to save. Add one.")
    usual_names = make_pipeline(*(step for _, step in steps)).named_steps
    is_unique = len({name for name, _ in steps}) == len(steps)
    for (name, step), usual in zip(steps, usual_names, strict=True):
        table = {"estimator": type(step).__name__}
        if name and name != usual and is_unique:
            table["label"] = name
        changed = changed_params(step)
        nested = {key: changed.pop(key) for key in list(changed) if hasattr(changed[key], "fit")}
        for key in filter(changed.__contains__, inspect.signature(type(step)).parameters):
            if key in ("estimator", "label", INNER):
                raise RecipeError(
                    f"A recipe keeps the name {key!r} for itself. Rename the parameter."
                )
            table[key] = _to_toml(changed[key], f"{type(step).__name__}'s {key}")
        yield f"[[{heading}]]\n" + tomli_w.dumps(table)
        for key, inner in nested.items():
            yield from step_tables(inner, f"{heading}.{INNER if key == 'estimator' else key}")


def _check_can_be_saved(step: Any) -> None:
    if type(step).__name__ == "AutoTuner":
        raise RecipeError("The AutoTuner has no best estimator to save. Fit it first.")
    if type(step).__name__ == "FunctionStep":
        raise RecipeError("A recipe holds no code, so no FunctionStep. Make the function a class.")
    if not hasattr(step, "get_params"):
        raise RecipeError(f"{step!r} is not an estimator. Pass the estimator, then the path.")


def _to_toml(value: Any, what: str) -> Any:
    if value is None:
        return NONE
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range):
        return [_to_toml(item, what) for item in value]
    if hasattr(value, "__array__"):
        return _to_toml(np.asarray(value).tolist(), what)
    if isinstance(value, str | int | float) and value != NONE:
        return value
    raise RecipeError(
        f"{what} is {value!r}, but a recipe holds only numbers, words and lists. Use those."
    )
