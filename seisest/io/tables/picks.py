"""Velocity picks in text, however a spreadsheet or a processing system saved them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike, read_text, write_text
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables.table import Heading, Table

_NUMBERED = r"( ?(no|nr|num|number|id))?"
# What each column may be called, as words parted by spaces.
_NAMES = {
    "cdp": rf"(cdp|cmp|ensemble){_NUMBERED}",
    "inline": rf"(in ?line|iline|il){_NUMBERED}( 3d)?",
    "crossline": rf"(cross ?line|xline|xl){_NUMBERED}( 3d)?",
    "time": r"time|t|t0|twtt?|tnmo|(two way|twt) (travel ?)?time",
    "velocity": r"((rms|nmo|stack|stacking) )?vel(ocity)?( rms)?|v ?(rms|nmo|stack|stk)?",
}
_PLACES = ["cdp", "inline", "crossline"]
_SECONDS = {"s": 1.0, "ms": 1e-3}
# The length unit of each unit of velocity, and its factor.
_SPEEDS = {"m/s": ("m", 1.0), "km/s": ("m", 1e3), "ft/s": ("ft", 1.0), "kft/s": ("ft", 1e3)}
# No record is this many seconds long, so larger times are milliseconds.
_MAX_SECONDS = 60.0
_PARAMETER = re.compile(r"\b(cdp|tnmo|vnmo)\s*=\s*([^\s\\=]*(?:,\s*[\d.]+)*)", re.IGNORECASE)


def read_picks(path: PathLike) -> pd.DataFrame:
    """Read velocity picks from a table, or from the ``tnmo=`` and ``vnmo=`` of Seismic Unix.

    A table needs a column of times (``time``, ``TWT``) and one of velocities (``velocity``,
    ``Vrms``), and may have ``cdp`` (``CMP``, ``CDP No.``), or ``inline`` and ``crossline``.
    Headings may name units: ``s``, ``ms``, ``m/s``, ``km/s`` or ``ft/s``. Times with no unit are
    seconds, or milliseconds if any is over 60.

    Cells may be parted by commas, semicolons, tabs or spaces, and unless it is commas, numbers may
    have decimal commas. Titles, other columns, blank lines and remarks after ``#`` are skipped.

    Returns
    -------
    DataFrame
        ``time`` in seconds and ``velocity``, after any of ``cdp``, ``inline`` and ``crossline``.
        If the file names it, ``attrs["length_unit"]`` is "m" or "ft"; the picks are then converted
        when they meet gathers that name the other.

    Examples
    --------
    >>> from seisest.io import read_picks
    >>> from pathlib import Path
    >>> _ = Path("two_picks.csv").write_text("TWT (ms);Vrms\\n500;1800\\n1500;2400\\n")
    >>> read_picks("two_picks.csv").time.tolist()
    [0.5, 1.5]
    """
    text = re.sub(r"#.*", "", read_text(path))
    is_su = re.search(r"\bvnmo\s*=", text, re.IGNORECASE)
    picks = _from_parameters(path, text) if is_su else _from_table(path)
    picks = picks.drop_duplicates(ignore_index=True)
    if picks.duplicated([name for name in picks if name != "velocity"]).any():
        raise FormatError(
            f"{path} repeats a time within one gather. If it holds several, head the column that "
            "numbers them cdp, or inline and crossline."
        )
    return picks


def write_picks(path: PathLike, picks: pd.DataFrame) -> None:
    """Write picks as CSV or, if the name ends in ``.par``, for Seismic Unix's ``sunmo par=``.

    Parameters
    ----------
    path : str or path
    picks : DataFrame
        As from `read_picks` or `velocity.analyze_line`. Only CSV can name their unit.
    """
    if Path(path).suffix.lower() != ".par":
        if unit := picks.attrs.get("length_unit"):
            picks = picks.rename(columns={"velocity": f"velocity ({unit}/s)"})
        write_text(path, picks.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
        return
    if picks.duplicated([name for name in ("cdp", "time") if name in picks]).any():
        raise ValueError("Seismic Unix knows gathers by cdp alone, and these share one. Use CSV.")
    gathers = dict(list(picks.groupby("cdp"))) if "cdp" in picks else {None: picks}
    lines = [f"cdp={','.join(f'{cdp:.0f}' for cdp in gathers)}"] if "cdp" in picks else []
    for gather in gathers.values():
        for name, column in ("tnmo", "time"), ("vnmo", "velocity"):
            values = gather.sort_values("time")[column]
            lines.append(f"{name}={','.join(f'{value:.7g}' for value in values)}")
    write_text(path, "\n".join(lines) + "\n")


def _from_table(path: PathLike) -> pd.DataFrame:
    table = Table.read(path, lambda headings: {"time", "velocity"} <= set(_meanings(headings)))
    meanings = _meanings(table.headings)
    names = [name for name in _NAMES if name in meanings]
    if not {"time", "velocity"} <= set(names) or any(meanings.count(name) > 1 for name in names):
        raise FormatError(
            f"{path} needs one column named time and one named velocity, but its heading has "
            f"{table.listed()}. Add or correct the heading."
        )
    if not table.rows:
        raise FormatError(f"{path} has a heading but no picks. Add a line for each.")
    time_unit, speed = (table.headings[meanings.index(name)].unit for name in ("time", "velocity"))
    speed = re.sub(r"^(f|feet)/", "ft/", re.sub(r"/sec$", "/s", speed))
    if time_unit not in ("", "-", *_SECONDS) or speed not in ("", "-", *_SPEEDS):
        raise FormatError(
            f"{path} has the units {time_unit!r} and {speed!r}. Use s or ms, and m/s, km/s or ft/s."
        )
    length_unit, factor = _SPEEDS.get(speed, (None, 1.0))
    if factor == 1:
        table.refuse_thousands(meanings.index("velocity"), "velocity")
    if time_unit == "ms":
        table.refuse_thousands(meanings.index("time"), "time")

    picks = pd.DataFrame(
        {name: table.column(meanings.index(name), name, name in _PLACES) for name in names}
    )
    # A gather's number is often written on its first row alone.
    picks = picks.ffill()
    if picks.isna().any(axis=None):
        raise FormatError(f"{path}, line {table.rows[0][0]}, names no gather. Add its number.")
    if "cdp" not in picks and not {"inline", "crossline"} <= set(picks):
        _refuse_unnamed_gathers(table, picks.time.to_numpy(), meanings)
    picks["time"] *= _SECONDS.get(time_unit, 1e-3 if picks.time.max() > _MAX_SECONDS else 1)
    picks["velocity"] *= factor
    if length_unit:
        picks.attrs["length_unit"] = length_unit
    return picks


def _refuse_unnamed_gathers(table: Table, times: Array, meanings: list[str | None]) -> None:
    """A column that changes just where the times start again numbers gathers."""
    restarts = np.diff(times) < 0
    for index, meaning in enumerate(meanings):
        cells = np.array(["".join(row[index : index + 1]) for _, row in table.rows])
        parts_them = restarts.any() and np.array_equal(cells[1:] != cells[:-1], restarts)
        if parts_them and meaning not in ("time", "velocity"):
            raise FormatError(
                f"{table.path} holds several gathers, numbered by {table.headings[index].text!r}. "
                "Number them by cdp, or by both inline and crossline."
            )


def _meanings(headings: list[Heading]) -> list[str | None]:
    """What each column holds. A column with the exact name wins over one with a short form."""
    titles = [" ".join(heading.words) for heading in headings]
    forms = {name: name if name in titles else form for name, form in _NAMES.items()}
    return [next((n for n in forms if re.fullmatch(forms[n], title)), None) for title in titles]


def _from_parameters(path: PathLike, text: str) -> pd.DataFrame:
    lists: dict[str, list[list[float]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    for name, values in _PARAMETER.findall(text):
        try:
            lists[name.lower()].append([float(value) for value in values.strip("\"',").split(",")])
        except ValueError:
            raise FormatError(
                f"{path} has {name}={values}. Give numbers, parted by commas."
            ) from None
    cdps = [cdp for values in lists["cdp"] for cdp in values]
    velocities = lists["vnmo"]
    times = lists["tnmo"] or [[0.0]] * len(velocities)
    if [*map(len, times)] != [*map(len, velocities)] or len(times) != max(len(cdps), 1):
        raise FormatError(
            f"{path} needs one tnmo= and one vnmo= of equal length for each cdp. Complete them."
        )
    picks = pd.DataFrame({"time": np.concatenate(times), "velocity": np.concatenate(velocities)})
    if cdps:
        picks.insert(0, "cdp", np.repeat(cdps, [*map(len, times)]))
    return picks
