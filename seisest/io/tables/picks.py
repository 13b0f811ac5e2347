"""Velocity picks in text, however a spreadsheet or a processing system saved them."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike, write_text
from seisest._utils.text import read_text, to_spreadsheet
from seisest._utils.unit_names import SECONDS
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.tables.table import Size, Table, best_columns, by_names, has_all, listed, runs_in
from seisest.io.tables.vertical import WAYS, Meaning, numbers_in, time_unit_by_size

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# A list ends at a blank or a quote. A shell's redirection or another word may follow it.
_LIST = re.compile(rf"""\s*["']?({_NUMBER}(?:[\s,]+{_NUMBER})*+)(?:,?\s*$|[\s"';|&<>])""")

_NUMBERED = r"(?: ?(?:no|nr|num|number|id))?"
_PLACES = {
    "cdp": rf"(?:cdp|cmp|ensemble){_NUMBERED}",
    "inline": rf"(?:in ?line|iline|il){_NUMBERED}(?: 3d)?",
    "crossline": rf"(?:cross ?line|xline|xl){_NUMBERED}(?: 3d)?",
}
_TIME = by_names(
    r"twtt?|(two way|twt) (travel ?)?time", "time", "t0|tnmo", "t", r"owt|one way (travel ?)?time"
)
_VELOCITY = by_names(
    r"(rms|nmo|stack|stacking) vel(ocity)?|vel(ocity)? (rms|nmo)|v ?(rms|nmo|stack|stk)",
    "velocity",
    "vel|v",
)
# These tell gathers apart too, but we cannot find a gather by them.
_OTHER_LABELS = by_names(rf"(line|survey|sp|shot|shot ?point|gather|ffid)( name)?{_NUMBERED}")
# The length unit of each unit of velocity, and its factor.
_SPEEDS = {"m/s": ("m", 1.0), "km/s": ("m", 1e3), "ft/s": ("ft", 1.0), "kft/s": ("ft", 1e3)}
# No record is this many seconds long, so larger times are milliseconds.
_MAX_SECONDS = 60.0
# Two merged functions turn back at most changes from one to the other, and one function at few.
_MIN_ZIGZAG = 0.5
# Picks in no order form sorted runs of two, on average.
_MIN_GATHER_PICKS = 3
_CURE = "Remove or rename the one that is not."


def has_su_lists(text: str) -> bool:
    return bool(re.search(r"\bvnmo\s*=", _as_a_shell_reads(text), re.IGNORECASE))


def from_su_lists(path: PathLike, text: str) -> pd.DataFrame:
    lists: dict[str, list[list[float]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    _, *parts = re.split(r"\b([A-Za-z]\w*)\s*=", _as_a_shell_reads(text))
    for name, values in zip(parts[::2], parts[1::2], strict=True):
        if name.lower() not in lists:
            continue
        if not (match := _LIST.match(values)):
            raise FormatError(
                f"{path} has {name}={values.strip()[:40]}. Give numbers, parted by commas."
            )
        lists[name.lower()].append([float(value) for value in re.split(r"[\s,]+", match[1])])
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


def to_su_lists(picks: pd.DataFrame) -> str:
    if picks.duplicated([name for name in ("cdp", "time") if name in picks]).any():
        raise ValueError("Seismic Unix knows gathers by cdp alone, and these share one. Use CSV.")
    gathers = dict(list(picks.groupby("cdp"))) if "cdp" in picks else {None: picks}
    lines = [f"cdp={','.join(f'{cdp:.0f}' for cdp in gathers)}"] if "cdp" in picks else []
    for gather in gathers.values():
        for name, column in ("tnmo", "time"), ("vnmo", "velocity"):
            values = gather.sort_values("time")[column]
            lines.append(f"{name}={','.join(f'{value:.7g}' for value in values)}")
    return "\n".join(lines) + "\n"


def _as_a_shell_reads(text: str) -> str:
    return re.sub(r"\\[ \t]*(\n|$)", "", re.sub(r"#.*", "", text))


def read_picks(path: PathLike) -> pd.DataFrame:
    """Read velocity picks from a table, or from the ``tnmo=`` and ``vnmo=`` of Seismic Unix.

    A table needs a column of times (``time``, ``TWT``) and one of velocities (``velocity``,
    ``Vrms``), and may have ``cdp`` (``CMP``, ``CDP No.``), or ``inline`` and ``crossline``, and
    ``eta``. Headings may name units: ``s``, ``ms``, ``m/s``, ``km/s`` or ``ft/s``. Times with no
    unit are seconds, or milliseconds if any is over 60. One-way times are doubled.

    A gather's number may also stand on its first row alone, or on a line above it: ``# CDP 100``.
    Gathers that are marked in any other way are refused. A gather's picks may be in any order.

    Cells may be parted by commas, semicolons, tabs or spaces. Numbers may have decimal commas and
    thousands separators. Titles, other columns, rows with a null, and remarks are skipped.

    Returns
    -------
    DataFrame
        ``time`` in seconds, ``velocity`` and any ``eta``, after the columns of their gathers.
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
    text = read_text(path)
    picks = from_su_lists(path, text) if has_su_lists(text) else _from_table(path)
    _refuse_repeated_times(path, picks)
    return picks.drop_duplicates(ignore_index=True)


def write_picks(path: PathLike, picks: pd.DataFrame) -> None:
    """Write picks as CSV or, if the name ends in ``.par``, for Seismic Unix's ``sunmo par=``.

    Parameters
    ----------
    path : str or path
    picks : DataFrame
        As from `read_picks` or `velocity.analyze_line`. Only CSV can name their unit.
    """
    if Path(path).suffix.lower() == ".par":
        if "eta" in picks and picks.eta.any():
            warn(
                HeaderWarning,
                f"{path} cannot hold eta, and without it these picks do not flatten far offsets. "
                "Write a CSV file.",
            )
        write_text(path, to_su_lists(picks))
        return
    if unit := picks.attrs.get("length_unit"):
        picks = picks.rename(columns={"velocity": f"velocity ({unit}/s)"})
    texts = picks.columns.drop(picks.select_dtypes("number").columns)
    picks = picks.assign(**{name: picks[name].map(_as_text) for name in texts})
    table = picks.rename(columns=_as_text)
    write_text(path, table.to_csv(index=False, float_format="%.7g", lineterminator="\n"))


def _as_text(cell: object) -> object:
    return to_spreadsheet(cell) if isinstance(cell, str) else cell


def _from_table(path: PathLike) -> pd.DataFrame:
    table = Table.read(path, has_all(_TIME, _VELOCITY))
    times, speeds = (best_columns(path, table.headings, r, _CURE) for r in (_TIME, _VELOCITY))
    if len(times) != 1 or len(speeds) != 1:
        raise FormatError(
            f"{path} needs one column named time and one named velocity, but its heading has "
            f"{listed(table.headings)}. Add or correct the heading."
        )
    if not table.rows:
        raise FormatError(f"{path} has a heading but no picks. Add a line for each.")
    meaning = Meaning.of_column(table, table.headings[times[0]], "time")
    time_unit, speed = meaning.unit or "", table.headings[speeds[0]].unit
    if time_unit not in ("", *SECONDS) or speed not in ("", *_SPEEDS):
        raise FormatError(
            f"{path} has the units {time_unit!r} and {speed!r}. Use s or ms, and m/s, km/s or ft/s."
        )
    length_unit, factor = _SPEEDS.get(speed, (None, 1.0))
    time = numbers_in(table, times[0], "time", meaning.unit)
    size: Size = "small" if factor > 1 else "large" if speed else "unknown"
    velocity = table.column(speeds[0], "velocity", size)
    picks = _places(table).assign(time=time, velocity=factor * velocity)
    if etas := best_columns(path, table.headings, by_names("eta", "eta eff(ective)?"), _CURE):
        share = 0.01 if table.headings[etas[0]].unit == "%" else 1
        picks["eta"] = share * table.column(etas[0], "eta", "small")
    picks = picks.dropna(subset=["time", "velocity"])
    if etas and picks.eta.isna().any():
        line = table.rows[picks.eta.isna().idxmax()][0]
        raise FormatError(f"{path}, line {line}, has no eta. Fill it in, or remove the column.")
    if picks.empty:
        raise FormatError(f"{path} has no pick with both a time and a velocity. Add one.")
    _refuse_repeated_times(path, picks)
    _refuse_unnamed_gathers(table, picks)
    time_unit = time_unit or time_unit_by_size(path, picks.time.to_numpy(), _MAX_SECONDS)
    picks["time"] *= SECONDS[time_unit] * WAYS[meaning.ways or "two-way"]
    if length_unit:
        picks.attrs["length_unit"] = length_unit
    return picks


def _places(table: Table) -> pd.DataFrame:
    """Each row's gather, from its own cells or from the titles above it."""
    places = pd.DataFrame(index=range(len(table.rows)))
    for name, form in _PLACES.items():
        if columns := best_columns(table.path, table.headings, by_names(name, form), _CURE):
            places[name] = table.column(columns[0], name, "large")
        elif len(set(labels := table.labels(rf"\b{form}\W*(\d+)"))) > 1:
            places[name] = [float(label or "nan") for label in labels]
    places = places.ffill()
    if places.isna().any(axis=None):
        raise FormatError(
            f"{table.path}, line {table.rows[0][0]}, names no gather. Add its number."
        )
    return places


def _refuse_repeated_times(path: PathLike, picks: pd.DataFrame) -> None:
    if picks.drop_duplicates().duplicated(picks.columns.difference(["velocity", "eta"])).any():
        raise FormatError(
            f"{path} repeats a time within one gather. If it holds several, head the column that "
            "numbers them cdp, or inline and crossline."
        )


def _refuse_unnamed_gathers(table: Table, picks: pd.DataFrame) -> None:
    """Within one gather no other label may change, and unsorted picks must form one function."""
    labels = {
        heading.text: np.array(table.texts(number))
        for number, heading in enumerate(table.headings)
        if _OTHER_LABELS(heading) is not None
    }
    labels["the lines above them"] = np.array(table.labels(r"^\W*((?:line|sp|shot|gather)\b.*)"))
    keys = [name for name in _PLACES if name in picks] or np.zeros(len(picks))
    cure = "Number them by cdp, or by both inline and crossline, and give each line its own file."
    times, velocities = picks.time.to_numpy(), picks.velocity.to_numpy()
    for places in picks.groupby(keys).indices.values():
        rows = picks.index.to_numpy()[places]
        for name, cells in labels.items():
            if len(set(cells[rows])) > 1:
                raise FormatError(
                    f"{table.path} holds several gathers, numbered by {name!r}. {cure}"
                )
        runs = runs_in(times[places])
        if len({tuple(times[places[run]]) for run in runs if len(run) > 1}) < 2:
            continue
        doubt = (
            f"{table.path}, line {table.rows[rows[runs[1][0]]][0]}: the times start again, so it "
            f"seems to hold several gathers. {cure} If it is one gather, sort it by time."
        )
        lengths = np.array([len(run) for run in runs])
        are_long = lengths.mean() >= _MIN_GATHER_PICKS
        if (are_long or lengths.min() > 1) and _zigzag(times[places], velocities[places], lengths):
            raise FormatError(doubt)
        if are_long:
            warn(HeaderWarning, f"{doubt} The picks agree, and are read as one function.")


def _zigzag(times: Array, velocities: Array, lengths: Array) -> bool:
    """Whether runs of these lengths are separate functions, and not parts of one."""
    order = times.argsort()
    n_changes = np.count_nonzero(np.diff(np.repeat(np.arange(len(lengths)), lengths)[order]))
    steps = np.diff(velocities[order])
    return bool(np.count_nonzero(steps[1:] * steps[:-1] < 0) > _MIN_ZIGZAG * n_changes)
