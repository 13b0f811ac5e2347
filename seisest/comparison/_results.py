"""The table of results: its columns, and the direction of each metric in it."""

import ast
import json
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from seisest._utils.describe import describe
from seisest._utils.validation import check_option
from seisest._utils.warnings import warn
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._scoring import Direction, direction_by_name

Row = dict[str, Any]
"""Its "directions" name all its metrics, in order. The direction is None where it is unknown. Its
"swept" holds the arguments of a sweep, other than the input SNR."""

UNPROCESSED = "unprocessed"
LABELS = ["method", "dataset", "input_snr", "repeat"]
LAST_COLUMNS = ["time", "params", "error", "seed", "directions"]
# Only the results that need one of these columns have it.
OPTIONAL = ["swept", "search", "noise_slope"]
ONLY_STORED = ["warnings", "random_state", "fingerprints", "versions", "format"]
NOT_METRICS = [*LABELS, *LAST_COLUMNS, *OPTIONAL, *ONLY_STORED, "realization", "rank", "failed"]
# pandas gives these names to an index that became a column.
_OLD_INDEX = re.compile(r"Unnamed: \d+(\.\d+)*|index|level_\d+")


def to_table(rows: Iterable[Row]) -> pd.DataFrame:
    """Sorted by case, then method, then repeat. Cases and methods keep their first order."""
    rows = list(rows)
    is_sweep = any(row["input_snr"] is not None for row in rows)
    swept = swept_names(rows)
    labels = ["method", "dataset", *["input_snr"] * is_sweep, *swept, "repeat"]
    columns = [*labels, *metrics_in(rows), *LAST_COLUMNS, *optional_in(rows)]
    table = pd.DataFrame([row | swept_labels(row) for row in rows], columns=columns)
    # A column keeps these through `to_csv` and `concat`, which lose `attrs`.
    table["directions"] = [_untold(row["directions"]) for row in rows]
    if table.directions.isna().all():
        table = table.drop(columns="directions")
    if swept:
        table["swept"] = [repr(row.get("swept", {})) for row in rows]
    if (realizations := _first_repeats_on_same_data(rows)) != table["repeat"].tolist():
        table["realization"] = realizations
    levels = ["dataset"], case_columns(table), [*case_columns(table), "method"]
    order = [table.groupby(keys, sort=False, dropna=False).ngroup() for keys in levels]
    places = pd.concat([*order, table["repeat"]], axis=1, ignore_index=True)
    return table.loc[places.sort_values(list(places)).index].reset_index(drop=True)


def swept_names(rows: list[Row]) -> list[str]:
    return list({name: None for row in rows for name in row.get("swept", ())})


def swept_labels(row: Row) -> Row:
    return {name: swept_label(value) for name, value in row.get("swept", {}).items()}


def swept_label(value: Any) -> Any:
    """None would read as a missing cell, so it becomes text, as a tuple does."""
    return value if isinstance(value, str | int | float) else repr(value)


def optional_in(rows: list[Row]) -> list[str]:
    return [name for name in OPTIONAL if any(name in row for row in rows)]


def _first_repeats_on_same_data(rows: list[Row]) -> list[int]:
    """Fixed data is the same in all repeats, though their seeds differ."""
    keys = [(case_of(row), row["fingerprints"]["data"]) for row in rows]
    firsts = pd.Series([row["repeat"] for row in rows]).groupby([*map(repr, keys)]).transform("min")
    return firsts.tolist()


def metrics_in(rows: Iterable[Row]) -> list[str]:
    """In an order that keeps each row's own, since a data set is ranked by its first metric."""
    order: list[str] = []
    for names in dict.fromkeys(tuple(row["directions"]) for row in rows):
        for number, name in enumerate(names):
            if name not in order:
                later = [order.index(other) for other in names[number:] if other in order]
                order.insert(min(later, default=len(order)), name)
    return order


def _untold(directions: dict[str, Direction | None]) -> str | None:
    """The directions that the metrics' names do not tell."""
    untold = {name: way for name, way in directions.items() if way != direction_by_name(name)}
    return json.dumps(untold) if untold else None


def case_columns(results: pd.DataFrame) -> list[str]:
    """The data set, and then whatever was swept."""
    cells = results["swept"].dropna().unique() if "swept" in results else []
    swept = {name: None for cell in cells for name in parse_params(cell)}
    return [name for name in ("dataset", "input_snr", *swept) if name in results]


def metric_names(results: pd.DataFrame) -> list[str]:
    others = [*NOT_METRICS, *case_columns(results)]
    names = results.select_dtypes("number").columns.drop(others, errors="ignore")
    return [name for name in names if not _OLD_INDEX.fullmatch(str(name))]


def chosen_metric(results: pd.DataFrame, metric: str | None, argument: str = "metric") -> str:
    """By default the first. It also checks that the table is one of `compare`."""
    if not {"method", "dataset", "repeat"} <= set(results) or not metric_names(results):
        raise ValueError("This table has no row for each repeat. Pass the results of compare.")
    if results[["method", "dataset"]].isna().any(axis=None):
        raise ValueError(
            'Some rows have no method or no data set. pandas reads names such as "NA" and "None" '
            "as missing, so keep results with compare(storage=...) and open them with load_results."
        )
    metric = metric or metric_names(results)[0]
    check_option(metric, argument, [*metric_names(results), "time"])
    return metric


def is_lower_better(results: pd.DataFrame, metric: str) -> bool:
    cells = results["directions"].dropna().unique() if "directions" in results else []
    stated = {told[metric] for told in map(json.loads, cells) if metric in told}
    if len(stated) > 1:
        raise ValueError(f"These rows mix two metrics named {metric!r}. Rename one of them.")
    direction = stated.pop() if stated else direction_by_name(metric)
    if direction is None:
        warn(
            UnreliableResultWarning,
            f"It is not known whether higher or lower {metric!r} is better, so higher ranks first. "
            f'Give compare directions={{{metric!r}: "minimize"}} or "maximize", or give summarize '
            "ascending.",
        )
    return direction == "minimize"


def case_of(row: Row) -> tuple[Any, ...]:
    swept = sorted((name, describe(value)) for name, value in row.get("swept", {}).items())
    return str(row["dataset"]), row["input_snr"], *swept


def key_of(row: Row) -> tuple[Any, ...]:
    return str(row["method"]), case_of(row), row["repeat"]


def parse_params(params: Any) -> Any:
    """A dict, from the text that a CSV has. Text stays if it names estimators or arrays."""
    try:
        return ast.literal_eval(params) if isinstance(params, str) else params
    except (ValueError, SyntaxError):
        return params
