"""The delays of shots and receivers, as a table."""

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike, write_text
from seisest._utils.unit_names import SECONDS
from seisest.io._errors import FormatError
from seisest.io.tables.table import Table, best_columns, by_names, has_all, listed

KINDS = "shot", "receiver"
BY_POSITION = ["x", "y"]
BY_NUMBER = ["cdp", "record"]
"""The CDP at which a station stands, and a shot's field record. A receiver's record is 0."""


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
            f"{path} needs the columns station, x, y and delay, or cdp and record in place of x "
            f"and y, and a line for each station; it has {listed(table.headings)}. Write it with "
            "seisest velan --statics."
        )
    if (unit := table.headings[columns["delay"]].unit) not in SECONDS:
        raise FormatError(
            f"{path} does not give its delays' unit. Head them delay (s) or delay (ms)."
        )
    statics = pd.DataFrame({name: table.column(columns[name], name) for name in [*keys, "delay"]})
    statics.insert(0, "station", [text.lower() for text in table.texts(columns["station"])])
    statics["delay"] *= SECONDS[unit]
    statics = statics.drop_duplicates()
    is_wrong = ~statics.station.isin(KINDS) | statics.isna().any(axis=1)
    is_wrong |= statics.duplicated(["station", *keys])
    if is_wrong.any():
        raise FormatError(
            f"{path}, line {table.rows[statics.index[np.argmax(is_wrong)]][0]}, lacks a value, "
            'repeats a station, or names neither "shot" nor "receiver". Correct it.'
        )
    return statics.reset_index(drop=True)
