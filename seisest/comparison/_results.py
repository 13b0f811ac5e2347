"""The table of results: its columns, and the direction of each metric in it."""

import json
import re
from collections.abc import Iterable
from typing import Any

import pandas as pd

from seisest._utils.validation import check_option
from seisest._utils.warnings import warn
from seisest.exceptions import UnreliableResultWarning
from seisest.tuning._directions import Direction, direction_by_name

Row = dict[str, Any]
"""Its "directions" name all its metrics, in order. The direction is None where it is unknown."""

UNPROCESSED = "unprocessed"
LABELS = ["method", "dataset", "input_snr", "repeat"]
LAST_COLUMNS = ["time", "params", "error", "seed", "directions"]
ONLY_STORED = ["warnings", "random_state", "fingerprints", "versions", "format"]
NOT_METRICS = [*LABELS, *LAST_COLUMNS, *ONLY_STORED, "rank", "failed"]
# pandas gives these names to an index that became a column.
_OLD_INDEX = re.compile(r"Unnamed: \d+(\.\d+)*|index|level_\d+")


def to_table(rows: Iterable[Row]) -> pd.DataFrame:
    """Sorted by case, then method, then repeat. Cases and methods keep their first order."""
    rows = list(rows)
    is_sweep = any(row["input_snr"] is not None for row in rows)
    labels = [name for name in LABELS if is_sweep or name != "input_snr"]
    table = pd.DataFrame(rows, columns=[*labels, *metrics_in(rows), *LAST_COLUMNS])
    # A column keeps these through `to_csv` and `concat`, which lose `attrs`.
    table["directions"] = [_untold(row["directions"]) for row in rows]
    if table.directions.isna().all():
        table = table.drop(columns="directions")
    levels = ["dataset"], case_columns(table), [*case_columns(table), "method"]
    order = [table.groupby(keys, sort=False, dropna=False).ngroup() for keys in levels]
    places = pd.concat([*order, table["repeat"]], axis=1, ignore_index=True)
    return table.loc[places.sort_values(list(places)).index].reset_index(drop=True)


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
    return [name for name in ("dataset", "input_snr") if name in results]


def metric_names(results: pd.DataFrame) -> list[str]:
    names = results.select_dtypes("number").columns.drop(NOT_METRICS, errors="ignore")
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
