"""The CSV file that keeps a comparison's rows as they come.

It is a plain table. Every row holds its own seeds, directions and versions, so rows are only ever
added. Where two rows have the same labels, the later one counts.
"""

import csv
import io
import json
import platform
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import seisest
from seisest._utils.describe import describe
from seisest._utils.files import PathLike, locked, write_text
from seisest._utils.fingerprints import CODE, Fingerprint, differences
from seisest._utils.text import from_spreadsheet, read_text, to_spreadsheet
from seisest._utils.warnings import warn
from seisest.comparison._results import (
    LABELS,
    LAST_COLUMNS,
    ONLY_STORED,
    OPTIONAL,
    UNPROCESSED,
    Row,
    key_of,
    metrics_in,
    optional_in,
    parse_params,
    swept_labels,
    swept_names,
    to_table,
)
from seisest.exceptions import SeisestWarning

FORMAT_VERSION = 1
_TEXT = "method", "dataset", "error"
_JSON = "directions", "warnings", "fingerprints", "versions"
_LIBRARIES = "numpy", "scipy", "scikit-learn", "optuna"


def load_results(path: PathLike) -> pd.DataFrame:
    """Open the file that `compare` or ``seisest bench`` wrote, also while it is unfinished.

    Returns
    -------
    DataFrame
        As from `compare`. Rows of a method or a metric that was later changed are left out.
    """
    rows = _current(_read(Path(path)))
    if not rows:
        raise ValueError(f"{path} holds no results yet. Run the comparison again.")
    return to_table(rows.values())


def has_metrics(row: Row, wanted: dict[str, Fingerprint]) -> bool:
    stored = row["fingerprints"]["metrics"]
    return all(name in stored and not differences(stored[name], wanted[name]) for name in wanted)


def lacks_state(row: Row) -> bool:
    """Whether the row is from a release that knew files and objects by their names alone."""
    return bool(row["fingerprints"].get("lacks_state"))


class ResultsFile:
    """A row's "fingerprints" are those of its "data", "geometry", "method" and "metrics".

    A tuned row also has that of its "scoring", and the name of the "default" one. A row on twins
    has that of their "section".
    """

    def __init__(self, path: PathLike, methods: Iterable[str]) -> None:
        self.path = Path(path)
        self.rows = _read(self.path, methods) if self.path.exists() else []
        self.current = _current(self.rows)
        self.data = {key[1:]: row["fingerprints"] for key, row in self.current.items()}
        self.said: set[str] = set()
        self.versions = {"seisest": seisest.__version__, "python": platform.python_version()}
        self.versions |= {name: version(name) for name in _LIBRARIES}
        self._rewrite()
        if others := {row["versions"]["seisest"] for row in self.rows} - {seisest.__version__}:
            warn(
                SeisestWarning,
                f"{path} holds results of seisest {min(others)}, which are kept beside those of "
                f"{seisest.__version__}. To measure all with one version, give a new storage.",
            )

    def settle_seed(self, drawn: int, is_given: bool) -> int:
        """Without a `random_state`, a resumed comparison draws what it drew before."""
        stored = self.rows[0]["random_state"] if self.rows else drawn
        if is_given and stored != drawn:
            raise ValueError(
                f"{self.path} was made with another random_state, so new rows would not pair with "
                "the stored ones. Leave random_state out, or give a new storage."
            )
        return stored

    def default_scoring(self, dataset: str) -> str | None:
        """The metric on which the stored methods were tuned, so that new ones are tuned alike."""
        marks = (row["fingerprints"] for row in self.rows[::-1] if row["dataset"] == str(dataset))
        return next((each["default"] for each in marks if "default" in each), None)

    def find(self, wanted: Row) -> Row | None:
        """The stored row of the same method on the same data, if that run did not fail."""
        key, new = key_of(wanted), wanted["fingerprints"]
        changed = set(differences(self.data.get(key[1:], {}), new))
        if "data" in changed and "section" in new and not changed & {"section", "geometry"}:
            self._say_once(
                f"The rows of {wanted['dataset']!r} in {self.path} were scored on twins that "
                "differ from today's, as after an upgrade, so they are computed again."
            )
            return None
        if changed & {"data", "geometry", "section"}:
            raise ValueError(
                f"The data set {wanted['dataset']!r} is not the one that {self.path} has under "
                "that name. Give it another name, or give a new storage."
            )
        row = self.current.get(key)
        if row is None or "error" in row:
            return None
        old = row["fingerprints"]
        if differences(old["method"], new["method"]):
            self._say_changed(f"method {wanted['method']!r}")
            return None
        has_same_search = row.get("search", 0) == wanted.get("search", 0)
        if not has_same_search or differences(old.get("scoring", {}), new.get("scoring", {})):
            self._say_changed(f"tuning of {wanted['method']!r}")
            return None
        for name, mark in new["metrics"].items():
            if differences(old["metrics"].get(name, {}), mark):
                self._say_changed(f"metric {name!r}")
        return row

    def add(self, row: Row) -> None:
        row = _with_other_metrics({"versions": self.versions} | row, self.current.get(key_of(row)))
        self.rows.append(row | {"format": FORMAT_VERSION})
        if {*row["directions"], *row.get("swept", ()), *optional_in([row])} <= set(self.columns):
            with self.path.open("a", encoding="utf-8", newline="") as file:
                file.write(_lines([self._cells(self.rows[-1])]))
        else:
            self._rewrite()

    def _rewrite(self) -> None:
        """Write the whole file anew, with any new columns and without a line that was cut short."""
        known = [*LABELS, *swept_names(self.rows), *metrics_in(self.rows), *LAST_COLUMNS]
        notes = [name for row in self.rows for name in row.get("notes", ())]
        self.columns = list(dict.fromkeys([*known, *optional_in(self.rows), *notes, *ONLY_STORED]))
        heading = [to_spreadsheet(name) for name in self.columns]
        write_text(self.path, _lines([heading, *map(self._cells, self.rows)]))

    def _cells(self, row: Row) -> list[Any]:
        notes = row.get("notes", {}) | swept_labels(row)
        return [notes.get(name, _to_cell(name, row.get(name))) for name in self.columns]

    def say_unverified(self, method: str) -> None:
        self._say_once(
            f"The rows of {method!r} in {self.path} are from an earlier release, which did not "
            "record the files and objects that a method uses. They are kept. If those have "
            "changed since, give the method another name."
        )

    def _say_changed(self, what: str) -> None:
        self._say_once(
            f"The {what} has changed since {self.path} was written, so its rows are computed "
            "again. To compare the old with the new, give the new one another name."
        )

    def _say_once(self, message: str) -> None:
        if message not in self.said:
            self.said.add(message)
            warn(SeisestWarning, message)


@contextmanager
def opened_results(path: PathLike, methods: Iterable[str]) -> Iterator[ResultsFile]:
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with locked(Path(path).resolve(), f"Another comparison is writing to {path}."):
        yield ResultsFile(path, methods)


def _with_other_metrics(row: Row, old: Row | None) -> Row:
    """A row that is computed again keeps the metrics that were not asked for this time."""
    marks = row["fingerprints"]
    if old is None or "error" in row or differences(old["fingerprints"]["method"], marks["method"]):
        return row
    is_same_run = old["fingerprints"]["data"] == marks["data"] and old.get("params") == row.get(
        "params"
    )
    if "error" in old or not is_same_run:
        return row
    marks = marks | {"metrics": old["fingerprints"]["metrics"] | marks["metrics"]}
    return old | row | {"directions": old["directions"] | row["directions"], "fingerprints": marks}


def _current(rows: list[Row]) -> dict[tuple[Any, ...], Row]:
    """The last row with each set of labels, unless its data, method or a metric changed later."""

    def marks(row: Row) -> dict[tuple[str, ...], Fingerprint]:
        dataset, prints = row["dataset"], row["fingerprints"]
        of_metrics = {(dataset, "metric", name): mark for name, mark in prints["metrics"].items()}
        of_data = {("data", repr(key_of(row)[1:])): {"data": prints["data"]}}
        return of_metrics | of_data | {(dataset, "method", row["method"]): prints["method"]}

    latest = {what: mark for row in rows for what, mark in marks(row).items()}
    last = {key_of(row): row for row in rows}
    return {
        key: row
        for key, row in last.items()
        if not any(differences(mark, latest[what]) for what, mark in marks(row).items())
    }


def _read(path: Path, methods: Iterable[str] | None = None) -> list[Row]:
    """An unfinished last line is left out. Whoever will write the file anew gives the `methods`
    that such a row may be of, so that a typed line is not lost."""
    records = list(csv.reader(io.StringIO(read_text(path, may_be_cut=True))))
    if not any(records):
        return []
    columns, *lines = (record for record in records if any(record))
    columns = [from_spreadsheet(name) for name in columns]
    if len(columns) == 1 and "fingerprints" in re.split(r'[;\t"]', columns[0]):
        raise ValueError(
            f"{path} has semicolons or tabs between its cells, as some spreadsheets save them, and "
            "its numbers may then have decimal commas. Save it with commas and decimal points."
        )
    if "format" not in columns or not {"method", "fingerprints"} <= set(columns):
        raise ValueError(
            f"{path} is not a file of results from compare(storage=...). Give a new file's name; "
            "for a table that pandas wrote, use pandas.read_csv."
        )
    is_unfinished = lines and not dict(zip(columns, lines[-1], strict=False)).get("format")
    if is_unfinished and (methods is None or _starts_like_a_row(lines, columns, methods)):
        lines.pop()
    rows = []
    for number, line in enumerate(lines, 1):
        cells = dict(zip(columns, line, strict=False))
        if cells.get("format", "").isdigit() and int(cells["format"]) > FORMAT_VERSION:
            raise ValueError(f"{path} is from a newer seisest. Upgrade to open it.")
        try:
            rows.append(_to_row(dict(zip(columns, line, strict=True))))
        except (ValueError, KeyError, TypeError):
            raise ValueError(
                f"Row {number} of {path} is damaged, or is a typed line: {line[0][:40]!r}. Delete "
                "it, and any result is computed again. Notes can go in a column of their own."
            ) from None
    return rows


def _starts_like_a_row(lines: list[list[str]], columns: list[str], methods: Iterable[str]) -> bool:
    last = dict(zip(columns, lines[-1], strict=False))
    names = {UNPROCESSED, *(to_spreadsheet(str(name)) for name in methods)}
    is_named = last.get("method") and any(name.startswith(last["method"]) for name in names)
    return bool(is_named) or last.get("repeat", "").isdigit()


def _to_row(cells: dict[str, str]) -> Row:
    """Columns that a user added are kept, as "notes"."""
    row: Row = {"input_snr": None, "directions": json.loads(cells["directions"]), "notes": {}}
    for name, cell in cells.items():
        if not cell:
            continue
        if name in _TEXT:
            row[name] = from_spreadsheet(cell)
        elif name in _JSON:
            row[name] = json.loads(cell)
        elif name in ("params", "swept"):
            row[name] = parse_params(cell)
        elif name in (*LABELS, *LAST_COLUMNS, *OPTIONAL, *ONLY_STORED, *row["directions"]):
            row[name] = int(cell) if cell.lstrip("-").isdigit() else float(cell)
        else:
            row["notes"][name] = cell
    if not {*LABELS, "seed", "random_state", "fingerprints", "versions"} <= row.keys():
        raise KeyError
    marks = row["fingerprints"]
    if isinstance(marks["method"], str):
        # Release 0.3 stored only the hash of the parameters and the code.
        marks["metrics"] = {name: {CODE: mark} for name, mark in marks["metrics"].items()}
        marks |= {"method": {CODE: marks["method"]}, "lacks_state": True}
    return row


def _to_cell(name: str, value: Any) -> Any:
    if value is None:
        return ""
    if name in _TEXT:
        return to_spreadsheet(str(value))
    if name in _JSON:
        return json.dumps(value)
    if name in ("params", "swept") and isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {_literal(item)}' for key, item in value.items())}}}"
    return value


def _literal(value: Any) -> str:
    value = value.item() if isinstance(value, np.generic) else value
    return repr(value) if isinstance(value, str | int | float | tuple | None) else describe(value)


def _lines(records: list[list[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(records)
    return text.getvalue()
