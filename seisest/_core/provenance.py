"""Steps as text: their names, their recipes, and the provenance file beside an output."""

import inspect
import os
import re
import tomllib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from importlib.metadata import entry_points
from numbers import Real
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import tomli_w

import seisest
from seisest._core.pipelines import is_frozen, named_steps, steps_of, thawed, unfitted_copy
from seisest._utils.describe import changed_params, describe
from seisest._utils.files import PathLike, check_outputs, write_text
from seisest._utils.fingerprints import FILE_PARAMETERS, files_in, with_paths
from seisest._utils.text import printable, read_text
from seisest._utils.validation import suggest

FORMAT_VERSION = 1
NONE = "None"
"""TOML has no null."""
INNER = "inner"

SECTION = "provenance"
_FORMAT_VERSION = 1
_CHECKSUM = "steps_checksum"
# Longer arrays, such as a spectrum, are left out of what was fitted.
_MAX_VALUES = 8
_MAX_TABLE = 10_000

_GROUP = "seisest.estimators"


# Writing steps as the TOML of a recipe. `seisest.recipes` reads it.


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
    if is_frozen(step):
        raise RecipeError(
            "A recipe holds settings, and nothing that was fitted. Save the estimator unfrozen, "
            "and run it with --fit-on FILE."
        )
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
        if np.ndim(value) > 1 and np.size(value) > _MAX_TABLE:
            raise RecipeError(f"{what} is too large for a recipe. Give it as a file.")
        return _to_toml(np.asarray(value).tolist(), what)
    if isinstance(value, str | int | float) and value != NONE:
        return value
    raise RecipeError(
        f"{what} is {value!r}, but a recipe holds only numbers, words and lists. Use those."
    )


# The small file beside an output that says how it was made. It is also a recipe.


def provenance_path(output: PathLike) -> Path:
    return Path(output).with_name(f"{Path(output).name}.toml")


def check_provenance_paths(
    outputs: Iterable[PathLike], inputs: Iterable[PathLike | None], estimator: Any, overwrite: bool
) -> None:
    """An earlier provenance file goes with its output, unless the user has made it their own."""
    for path in filter(Path.exists, map(provenance_path, outputs)):
        check_outputs([path], inputs, overwrite=True)
        try:
            recipe = tomllib.loads(text := read_text(path))
        except (ValueError, RecursionError):
            recipe, text = {}, ""
        record = recipe.get(SECTION)
        has_comments = "#" in re.sub(r'"(\\.|[^"\\\n])*"', "", text)
        if not isinstance(record, dict) or has_comments:
            raise FileExistsError(
                f"{path} holds text of your own, and the output's provenance would replace it. "
                "Rename it, or choose another output."
            )
        if overwrite or record.get(_CHECKSUM) == _checksum_of(recipe):
            continue
        # A file of release 0.3.0 has no checksum, but nothing is lost if it has this run's steps.
        with suppress(RecipeError):
            own = tomllib.loads("\n".join(_recipe(estimator)))
            if _CHECKSUM not in record and own.get("step") == recipe.get("step"):
                continue
        raise FileExistsError(
            f"The steps in {path} may have been edited, and the output's provenance would replace "
            "them. Rename the file, or pass --overwrite."
        )


def input_files_of(steps: list[Any]) -> list[Path]:
    """The picks, wavelets and wells that the steps name. Any other file may be a step's log."""
    return [file for step in steps for file in files_read_by(thawed(step), FILE_PARAMETERS)]


def files_read_by(estimator: Any, names: Sequence[str] | None = None) -> list[Path]:
    """The files that the estimator's parameters name. `names` limits the parameters."""
    params = {} if estimator is None else estimator.get_params(deep=True)
    keys = (key for key in params if names is None or key.rpartition("__")[2] in names)
    return [file for key in keys for file in files_in(params[key])]


def write_provenance(
    output: PathLike, given: Any, fitted: Any, source: Path, facts: dict[str, Any]
) -> None:
    """`given` and `fitted` are the estimator before and after the run, or None."""
    record: dict[str, Any] = {"format": _FORMAT_VERSION, "seisest": seisest.__version__}
    record |= {"input": str(source.resolve())}
    record |= {"input_bytes": source.stat().st_size} if source.is_file() else {}
    record |= {name: value for name, value in facts.items() if value is not None}
    try:
        tables = _recipe(given)
    except RecipeError:
        tables, record["steps_that_no_recipe_holds"] = [], describe(given)
    record[_CHECKSUM] = _checksum_of(tomllib.loads("\n".join(tables)))
    if steps := list(map(thawed, steps_of(fitted))):
        record["fitted"] = [{"estimator": type(step).__name__} | _learned(step) for step in steps]
    parts = f"version = {FORMAT_VERSION}\n", *tables, tomli_w.dumps({SECTION: _plain(record)})
    write_text(provenance_path(output), "\n".join(parts))


def fitted_on(recipe: Path) -> str | None:
    """The file that the steps were fitted on, if the recipe is the provenance of such a run."""
    return tomllib.loads(read_text(recipe)).get(SECTION, {}).get("fitted_on")


def _checksum_of(recipe: dict[str, Any]) -> str:
    return f"{crc32(repr(recipe.get('step')).encode()):08x}"


def _recipe(estimator: Any) -> list[str]:
    """Files are named in full, since the recipe lies in another folder."""
    if not steps_of(estimator):
        return []
    copy = unfitted_copy(estimator)
    named = {key: value for key, value in copy.get_params().items() if files_in(value)}
    copy.set_params(**{key: with_paths(value, Path.resolve) for key, value in named.items()})
    return list(step_tables(copy, "step"))


def _learned(step: Any) -> dict[str, Any]:
    public = {k: v for k, v in vars(step).items() if k.endswith("_") and not k.startswith("_")}
    return {
        name: value
        for name, value in public.items()
        if isinstance(value, str | Real | np.generic | tuple | np.ndarray)
        and name != "n_features_in_"
        and np.asarray(value, object).size <= _MAX_VALUES
    }


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {name: _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value if isinstance(value, int | float) else printable(value)


# The estimators that text may name: seisest's own, and those that installed packages offer.


def known_names() -> list[str]:
    return [*_built_in(), *entry_points(group=_GROUP).names]


def find_estimator(name: str, own: Iterable[type] = ()) -> type:
    given = {kind.__name__: kind for kind in own}
    if name in given or name in _built_in():
        return given.get(name) or getattr(seisest, name)
    offered = entry_points(group=_GROUP)
    if name in offered.names:
        return offered[name].load()
    raise ValueError(f"There is no estimator {name!r}. {suggest(name, [*given, *known_names()])}")


def _built_in() -> list[str]:
    classes = (name for name in dir(seisest) if name[0].isupper())
    return [name for name in classes if name not in ("AutoTuner", "FunctionStep")]
