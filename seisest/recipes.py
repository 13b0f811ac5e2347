"""Pipelines as short TOML files that people can edit.

A recipe names estimators and gives plain values. Loading one never imports or runs anything that it
names: an estimator is one of seisest's, one that you pass in, or one that an installed package
offers under the entry point group ``seisest.estimators``.

::

    version = 1

    [[step]]
    estimator = "GoDecDenoiser"

    [[step]]
    estimator = "ScaleFilter"
    scale = 1.5

The steps that a `MoveoutCorrected` runs follow it, each under ``[[step.inner]]``. An estimator that
is the value of another parameter follows under that name, as in ``[[step.velocities]]``. The
provenance file beside an output is a recipe too, whose ``[provenance]`` table is only for reading.
"""

import inspect
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from sklearn.base import BaseEstimator
from sklearn.pipeline import Pipeline, make_pipeline

from seisest._core import provenance
from seisest._core.provenance import (
    FORMAT_VERSION,
    INNER,
    NONE,
    RecipeError,
    find_estimator,
    known_names,
    step_tables,
)
from seisest._utils.files import PathLike, write_text
from seisest._utils.fingerprints import FILE_PARAMETERS, with_paths
from seisest._utils.text import read_text
from seisest._utils.validation import suggest

__all__ = ["RecipeError", "dumps", "from_steps", "load", "loads", "save"]

_MAX_DEPTH = 24
_TOO_DEEP = f"Lists, tables and steps may be nested {_MAX_DEPTH} deep at most. Flatten these."
_SLIPS = {
    r"=\s*-?\d+,\d": "Write decimals with a point, not a comma.",
    r";": "Leave out semicolons: put each setting on its own line, and commas in lists.",
    r"[\u2018-\u201f]": 'Use straight quotes (").',
    r"=\s*(?!true|false)[A-Za-z]": "Put words in double quotes.",
}


def save(estimator: BaseEstimator, path: PathLike) -> None:
    """Write `dumps` of an estimator to a file, whole or not at all."""
    write_text(path, dumps(estimator))


def load(path: PathLike, *, estimators: Iterable[type] = ()) -> Pipeline:
    """`loads` of a file in any usual encoding. Files that it names are first sought beside it."""
    try:
        pipeline = loads(read_text(path), estimators=estimators)
    except RecipeError as error:
        raise RecipeError(f"{path}: {error}") from None
    for name, value in pipeline.get_params().items():
        if name.rpartition("__")[2] in FILE_PARAMETERS:
            pipeline.set_params(**{name: with_paths(value, Path(path).parent.joinpath)})
    return pipeline


def dumps(estimator: BaseEstimator) -> str:
    """The recipe of an estimator, a Pipeline or a fitted `AutoTuner`'s best estimator.

    It holds the parameters that differ from their defaults, and nothing that `fit` learned.

    Examples
    --------
    >>> from seisest.recipes import dumps
    >>> from seisest import ScaleFilter
    >>> print(dumps(ScaleFilter(scale=1.5)), end="")
    version = 1
    <BLANKLINE>
    [[step]]
    estimator = "ScaleFilter"
    scale = 1.5
    """
    return "\n".join([f"version = {FORMAT_VERSION}\n", *step_tables(estimator, "step")])


def loads(text: str, *, estimators: Iterable[type] = ()) -> Pipeline:
    """The unfitted Pipeline of a recipe, which may also name your own classes in `estimators`."""
    recipe = _parse(text)
    record = recipe.pop(provenance.SECTION, None)
    version, tables = recipe.pop("version", None), recipe.pop("step", None)
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise RecipeError(f"Version {version} is from a newer seisest. Upgrade to read it.")
    if unknown := next(iter(recipe), None):
        raise RecipeError(
            f"{unknown!r} is no part of a recipe. {suggest(unknown, ['version', 'step'])}"
        )
    if version != FORMAT_VERSION or version is True:
        raise RecipeError(f"A recipe starts with the line: version = {FORMAT_VERSION}")
    if isinstance(record, dict) and not tables:
        if unsaved := record.get("steps_that_no_recipe_holds"):
            raise RecipeError(
                f"That output was made from Python, by {unsaved}. Give the steps anew."
            )
        return Pipeline([("copy", "passthrough")])
    if not (tables and isinstance(tables, list) and all(isinstance(t, dict) for t in tables)):
        raise RecipeError("There are no steps. Start each with the line: [[step]]")
    return _pipeline(tables, list(estimators))


def _pipeline(tables: list[dict[str, Any]], own: list[type]) -> Pipeline:
    labels = [table.pop("label", None) for table in tables]
    steps = [_build(table.pop("estimator", None), table, own) for table in tables]
    usual_names = make_pipeline(*steps).named_steps
    names = [str(label or usual) for label, usual in zip(labels, usual_names, strict=True)]
    if len(set(names)) < len(names):
        raise RecipeError("Two steps have the same label. Change one.")
    return Pipeline(list(zip(names, steps, strict=True)))


def from_steps(steps: Iterable[str], *, estimators: Iterable[type] = ()) -> Pipeline:
    """The Pipeline of steps written as on the command line.

    Examples
    --------
    >>> from seisest.recipes import from_steps
    >>> from_steps(["BandpassFilter:band=[5,60]", "ScaleFilter:scale=1.5,phase=minimum"])[1]
    ScaleFilter(phase='minimum', scale=1.5)
    """
    own, built = list(estimators), []
    for step in steps:
        name, _, settings = step.partition(":")
        parts = re.split(r"[,:](?=\s*\w+\s*=)", settings)
        pairs = [part.partition("=") for part in parts if part.strip()]
        if not all(equals for _, equals, _ in pairs):
            raise RecipeError(
                f"Cannot read the step {step!r}. Write it as Name:key=value,key=value."
            )
        if any(key.count("__") > _MAX_DEPTH for key, _, _ in pairs):
            raise RecipeError(_TOO_DEEP)
        values = {key.strip(): _read_value(text.strip()) for key, _, text in pairs}
        built.append(_build(name.strip(), values, own))
    return make_pipeline(*built)


def _parse(text: str) -> dict[str, Any]:
    text = text.removeprefix("\ufeff")
    try:
        return _from_toml(text)
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = text.rstrip().split("\n")[: int(place[1]) if place else None][-1].strip()
        cure = next((cure for slip, cure in _SLIPS.items() if re.search(slip, line)), "Correct it.")
        raise RecipeError(f"This is not TOML: {error}, in {line[:60]!r}. {cure}") from None


def _from_toml(text: str) -> dict[str, Any]:
    if re.search(rf"(\.[\w\"' -]+){{{_MAX_DEPTH}}}|(\[\s*){{{_MAX_DEPTH}}}", text):
        raise RecipeError(_TOO_DEEP)
    try:
        level: list[Any] = [content := tomllib.loads(text)]
    except RecursionError:
        raise RecipeError(_TOO_DEEP) from None
    for _ in range(_MAX_DEPTH):
        inner = (x.values() if isinstance(x, dict) else x for x in level)
        level = [x for values in inner for x in values if isinstance(x, dict | list)]
    if level:
        raise RecipeError(_TOO_DEEP)
    return content


def _read_value(text: str) -> Any:
    if re.fullmatch(r"-?\d+,\d+", text):
        raise RecipeError(
            f"{text!r} could be a decimal or a list. Write it with a point, or in [brackets]."
        )
    for number in int, float:
        try:
            return number(text)
        except ValueError:
            pass
    try:
        return _from_toml("value = " + text.replace("(", "[").replace(")", "]"))["value"]
    except tomllib.TOMLDecodeError:
        if words := re.fullmatch(r"\[(.+)\]", text):
            # A comma inside inner brackets parts no items.
            return [_read_value(x.strip()) for x in re.split(r",(?![^\[\]]*\])", words[1])]
        return {"True": True, "False": False}.get(text, text)


def _build(name: Any, settings: dict[str, Any], own: list[type]) -> BaseEstimator:
    if not isinstance(name, str):
        raise RecipeError('Each step needs a line such as: estimator = "GoDecDenoiser"')
    try:
        kind = find_estimator(name, own)
    except ValueError as error:
        raise RecipeError(str(error)) from None
    parameters = inspect.signature(kind).parameters
    settings = _with_nested_estimators(settings, own)
    if "estimator" in parameters and not hasattr(settings.get("estimator"), "fit"):
        raise RecipeError(
            f"{name} needs a step to run. Write {name}:estimator=GoDecDenoiser or, in a recipe, "
            f"put the step under [[step.{INNER}]]."
        )
    for key, parameter in parameters.items():
        has_no_default = parameter.default is parameter.empty
        is_needed = has_no_default and parameter.kind is not parameter.VAR_KEYWORD
        if is_needed and key not in settings:
            raise RecipeError(f"{name} needs its {key}. Give it, or use {name} from Python.")
    for key in settings:
        if key not in parameters:
            raise RecipeError(f"{name} has no parameter {key!r}. {suggest(key, parameters)}")
    return kind(**{key: _with_nones(value) for key, value in settings.items()})


def _with_nones(value: Any) -> Any:
    if isinstance(value, list):
        return list(map(_with_nones, value))
    return None if value == NONE else value


def _with_nested_estimators(settings: dict[str, Any], own: list[type]) -> dict[str, Any]:
    """Each is given as nested steps, or by name with settings such as ``estimator__rank``."""
    settings = {"estimator" if key == INNER else key: value for key, value in settings.items()}
    for key, value in list(settings.items()):
        tables = [value] if isinstance(value, dict) else value
        is_picker = key == "velocities" and isinstance(value, str) and value in known_names()
        is_list = isinstance(tables, list) and bool(tables)
        if is_picker or (key == "estimator" and isinstance(value, str)):
            names = [name for name in settings if name.startswith(f"{key}__")]
            nested = {name.removeprefix(f"{key}__"): settings.pop(name) for name in names}
            settings[key] = _build(value, nested, own)
        elif is_list and all(isinstance(table, dict) and "estimator" in table for table in tables):
            pipeline = _pipeline(tables, own)
            settings[key] = pipeline if len(pipeline) > 1 else pipeline[0]
    return settings
