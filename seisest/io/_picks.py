"""Velocity picks as CSV, however a spreadsheet saved them."""

import csv
import re
from io import StringIO

import numpy as np
import pandas as pd

from seisest._files import PathLike, read_text
from seisest.io._layout import FormatError

_REQUIRED = ["time", "velocity"]
_OPTIONAL = ["cdp"]
# Units that a heading may name, since they need no converting.
_UNIT = r"\s*[(\[](s|m/s|ft/s)[)\]]$"


def read_picks(path: PathLike) -> pd.DataFrame:
    """Read velocity picks: columns ``time`` in seconds, ``velocity`` and, optionally, ``cdp``.

    Cells may be parted by commas, semicolons, tabs or spaces, and unless it is commas, numbers may
    have decimal commas. Other columns, blank lines and lines that start with ``#`` are skipped.

    Examples
    --------
    >>> path = getfixture("tmp_path") / "picks.csv"
    >>> _ = path.write_text("Time;Velocity\\n0,5;1800\\n1,5;2400\\n")
    >>> read_picks(path).time.tolist()
    [0.5, 1.5]
    """
    text = read_text(path)
    lines = [line for line in text.splitlines() if line.strip() and not _is_remark(line)]
    delimiter = next((mark for mark in ";\t,|" if lines and mark in lines[0]), " ")
    reader = csv.reader(StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [
            (reader.line_num, [cell.strip() for cell in row])
            for row in reader
            if "".join(row).strip() and not _is_remark(delimiter.join(row))
        ]
    except csv.Error as error:
        raise FormatError(f"{path} is not a CSV file ({error}). Save it as one.") from None
    names = [re.sub(_UNIT, "", name.lower()) for name in rows[0][1]] if rows else []
    wanted = [name for name in _OPTIONAL + _REQUIRED if name in names]
    if not set(_REQUIRED) <= set(wanted) or any(names.count(name) > 1 for name in wanted):
        raise FormatError(
            f"{path} needs one column named time and one named velocity, but its first line has "
            f"{', '.join(map(repr, names[:8])) or 'none'}. Add or correct the heading."
        )
    if len(rows) == 1:
        raise FormatError(f"{path} has a heading but no picks. Add a line for each.")
    _refuse_thousands(path, rows[1:], names.index("velocity"))
    picks = [_parse(path, number, cells, names, wanted) for number, cells in rows[1:]]
    return pd.DataFrame(picks, columns=wanted)


def _refuse_thousands(path: PathLike, rows: list[tuple[int, list[str]]], column: int) -> None:
    """2,500 could be either number, unless another cell shows what the mark means."""
    for number, cells in rows:
        if match := re.fullmatch(r"[1-9]\d?([.,])\d{3}", "".join(cells[column : column + 1])):
            others = (cell for _, row in rows for cell in row)
            if not any(re.fullmatch(rf"-?(0|\d{{3,}})[{match[1]}]\d+", cell) for cell in others):
                raise FormatError(
                    f"{path}, line {number}: the velocity {match[0]} may have a thousands "
                    "separator. Write it without one, in the offsets' unit per second."
                )


def _is_remark(line: str) -> bool:
    return line.lstrip().lower().startswith(("#", "sep="))


def _parse(
    path: PathLike, number: int, cells: list[str], names: list[str], wanted: list[str]
) -> list[float]:
    if any(cells[len(names) :]) or len(cells) <= max(map(names.index, wanted)):
        raise FormatError(
            f"{path}, line {number}, has {len(cells)} cells under {len(names)} headings. Complete "
            "it or, if its numbers have decimal commas, part the cells with semicolons."
        )
    values = []
    for name in wanted:
        cell = cells[names.index(name)]
        try:
            values.append(float(cell.replace(",", ".").replace("\N{MINUS SIGN}", "-")))
        except ValueError:
            values.append(np.nan)
        if not np.isfinite(values[-1]):
            raise FormatError(
                f"{path}, line {number}: {name} is {cell!r}, not a number. Write it without units "
                "or thousands separators."
            )
    return values
