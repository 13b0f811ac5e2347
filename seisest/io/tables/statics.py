"""The delays of shots and receivers, as a table."""

import pandas as pd

from seisest._utils.files import PathLike, write_text
from seisest._utils.unit_names import SECONDS
from seisest.io._errors import FormatError
from seisest.io.tables.table import Table, best_columns, by_names, has_all, listed

KINDS = "shot", "receiver"
BY_POSITION = ["x", "y"]
BY_NUMBER = ["cdp", "record"]
"""The CDP at which a station stands, and a shot's field record. A receiver's record is 0."""

_COLUMNS = "the columns station, x, y and delay, or cdp and record in place of x and y"
_FAULTS = 'lacks a value, repeats a station, or names neither "shot" nor "receiver". Correct it.'


def write_statics(path: PathLike, table: pd.DataFrame) -> None:
    table = table.assign(delay=table.delay.round(7)).rename(columns={"delay": "delay (s)"})
    write_text(path, table.to_csv(index=False, float_format="%.12g", lineterminator="\n"))


def read_statics(path: PathLike) -> pd.DataFrame:
    """With ``station``, the columns of `BY_POSITION` or `BY_NUMBER`, and ``delay`` in seconds."""
    table = Table.read(path, has_all(by_names("station"), by_names("delay")))
    names = "station", "delay", *BY_POSITION, *BY_NUMBER
    found = {n: best_columns(path, table.headings, by_names(n), "Keep one.") for n in names}
    columns = {name: numbers[0] for name, numbers in found.items() if numbers}
    keys = BY_POSITION if "x" in columns else BY_NUMBER
    if not ({"station", "delay", *keys} <= set(columns) and table.rows):
        raise FormatError(
            f"{path} needs {_COLUMNS}, and a line for each station; it has "
            f"{listed(table.headings)}. Write it with seisest velan --statics."
        )
    if (unit := table.headings[columns["delay"]].unit) not in SECONDS:
        raise FormatError(
            f"{path} does not give its delays' unit. Head them delay (s) or delay (ms)."
        )
    statics = pd.DataFrame({name: table.column(columns[name], name) for name in [*keys, "delay"]})
    statics.insert(0, "station", [text.lower() for text in table.texts(columns["station"])])
    statics["delay"] *= SECONDS[unit]
    statics = statics.drop_duplicates()
    if (faulty := _faulty_rows(statics)).size:
        raise FormatError(f"{path}, line {table.rows[faulty[0]][0]}, {_FAULTS}")
    return statics.reset_index(drop=True)


def checked_statics(table: pd.DataFrame) -> pd.DataFrame:
    """A copy of a user's table, with the columns that `read_statics` gives."""
    names = ["station", *(BY_POSITION if "x" in table else BY_NUMBER), "delay"]
    if table.empty or not set(names) <= set(table):
        raise ValueError(
            f"The table of statics needs {_COLUMNS}, and a row for each station; it has "
            f"{list(table)}. Pass a fitted ResidualStatics' table_, or the path of its file."
        )
    if (faulty := _faulty_rows(table[names])).size:
        raise ValueError(f"Row {faulty[0]} of the table of statics {_FAULTS}")
    return table[names].copy()


def _faulty_rows(statics: pd.DataFrame) -> pd.Index:
    is_wrong = ~statics.station.isin(KINDS) | statics.isna().any(axis=1)
    return statics.index[is_wrong | statics.drop(columns="delay").duplicated()]
