"""The small file beside an output that says how it was made. It is also a recipe."""

import os
import re
import tomllib
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import Any
from zlib import crc32

import numpy as np
import tomli_w

import seisest
from seisest._core.pipelines import steps_of, unfitted_copy
from seisest._core.recipe_text import FILE_PARAMETERS, FORMAT_VERSION, RecipeError, step_tables
from seisest._utils.describe import describe
from seisest._utils.files import PathLike, check_outputs, write_text
from seisest._utils.text import printable, read_text

SECTION = "provenance"
_FORMAT_VERSION = 1
_CHECKSUM = "steps_checksum"
# Longer arrays, such as a spectrum, are left out of what was fitted.
_MAX_VALUES = 8


def provenance_path(output: PathLike) -> Path:
    return Path(output).with_name(f"{Path(output).name}.toml")


def check_provenance_paths(
    outputs: Iterable[PathLike], inputs: Iterable[PathLike | None], overwrite: bool
) -> None:
    """An earlier provenance file goes with its output, unless the user has made it their own."""
    for path in filter(Path.exists, map(provenance_path, outputs)):
        check_outputs([path], inputs, overwrite=True)
        try:
            recipe = tomllib.loads(text := read_text(path))
        except ValueError:
            recipe, text = {}, ""
        record = recipe.get(SECTION)
        has_comments = "#" in re.sub(r'"(\\.|[^"\\\n])*"', "", text)
        if not isinstance(record, dict) or has_comments:
            raise FileExistsError(
                f"{path} holds text of your own, and the output's provenance would replace it. "
                "Rename it, or choose another output."
            )
        if record.get(_CHECKSUM) not in (None, _checksum_of(recipe)) and not overwrite:
            raise FileExistsError(
                f"The steps in {path} were edited, and the output's provenance would replace it. "
                "Rename it, or pass --overwrite."
            )


def input_files_of(steps: list[Any]) -> list[Path]:
    """The picks, wavelets and wells that the steps name. Any other file may be a step's log."""
    named = (pair for step in steps for pair in files_read_by(step).items())
    return [path for key, path in named if key.rpartition("__")[2] in FILE_PARAMETERS]


def files_read_by(estimator: Any) -> dict[str, Path]:
    """The files that the estimator's parameters name, such as picks or a wavelet."""
    params = {} if estimator is None else estimator.get_params(deep=True)
    named = {key: value for key, value in params.items() if isinstance(value, str | os.PathLike)}
    return {key: Path(value) for key, value in named.items() if os.path.isfile(value)}  # noqa: PTH113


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
    if steps := steps_of(fitted):
        record["fitted"] = [{"estimator": type(step).__name__} | _learned(step) for step in steps]
    parts = f"version = {FORMAT_VERSION}\n", *tables, tomli_w.dumps({SECTION: _plain(record)})
    write_text(provenance_path(output), "\n".join(parts))


def _checksum_of(recipe: dict[str, Any]) -> str:
    return f"{crc32(repr(recipe.get('step')).encode()):08x}"


def _recipe(estimator: Any) -> list[str]:
    """Files are named in full, since the recipe lies in another folder."""
    if not steps_of(estimator):
        return []
    copy = unfitted_copy(estimator)
    copy.set_params(**{key: str(path.resolve()) for key, path in files_read_by(copy).items()})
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
