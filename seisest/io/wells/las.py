"""LAS files. lasio reads the header. We read the rows: it would guess at short ones."""

import logging
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from io import StringIO
from typing import Any, NamedTuple

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.text import read_text
from seisest._utils.unit_names import unit_named
from seisest._utils.validation import suggest
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.tables.table import LARGEST, NULLS

# These are nulls in a log, but can be a depth.
_POSITIVE_NULLS = (999.25, 9999.25)
_DATA_SECTION = re.compile(r"\s*~(A|Log_Data)", re.IGNORECASE)
_CURVE_SECTION = re.compile(r"\s*~(C(?!ore)|Log_Definition)", re.IGNORECASE)
_LOG_PARAMETERS = re.compile(r"\s*~Log_Parameter", re.IGNORECASE)
# LAS 3 holds cores, tops, tests and more beside the logs.
_OTHER_SECTION = re.compile(r"\s*~(?!Log_|Curve|Well)\w+_(Definition|Data|Parameter)", re.I)
# In columns of fixed width, a minus sign can be all that parts two numbers.
_WORD = re.compile(r'"[^"]*"|-?\d+\.\d+(?=-\d+\.)|\S+')

MIN_SAMPLES = 10
USUAL = {
    "sonic": "DTCO DTC DTCOMP DT4P DTP DT DTLF DTLN DTL DT24 DTHM AC BATC SON SONIC VP PVEL VEL",
    "density": "RHOB RHOZ RHO8 ZDEN DEN DENS DENB DENSITY BDEN HDEN ROBB SBD2 RHOM RHO",
}
"""In the order in which they are taken."""

# DT1 and DT2 are no runs: they are the shear logs of a dipole tool.
_RUN = re.compile(r"([_:.-](R|RUN)?|(?<!^DT)(?<!\d))\d$")
_EDITED = re.compile(r"[_:.-](E|ED|EDIT|EDITED|CORR?|CAL|CS|FINAL|SPL|MERGED?|FILT|DESP|LOG|RAW)$")
_OTHER_SUFFIX = re.compile(
    r"[_:.-](S|SH\w*|SM|ST\w*|VS|MA\w*|FL?\w*|W|GR\w*|AV\w*|RMS|NMO|RATIO)\b"
)
_OTHER_QUANTITY = re.compile(
    r"\b(shear|s.wave|stoneley|matrix|fluid|grain|ratio|rms|(average|mean|stacking) vel)", re.I
)
_RIGHT_QUANTITY = re.compile(r"compress|\bp.?wave|bulk", re.IGNORECASE)
# A log of a later name is mentioned if it has this many times the readings.
_MUCH_FULLER = 1.5


class Item(NamedTuple):
    """A line of the ~Well or ~Parameter section."""

    value: Any
    unit: str

    @property
    def number(self) -> float:
        return _number(str(self.value))


@dataclass(frozen=True)
class Curve:
    mnemonic: str
    label: str
    """The mnemonic, with a number if several curves share it: DT:2."""
    unit: str
    description: str
    values: Array
    """With NaN for nulls and for text."""


@dataclass(frozen=True)
class Las:
    path: PathLike
    curves: list[Curve]
    items: dict[str, Item]


def is_las(path: PathLike) -> bool:
    return bool(re.search(r"^[ \t]*~[VC]", read_text(path), re.MULTILINE | re.IGNORECASE))


def read_las(path: PathLike) -> Las:
    if not is_las(path):
        raise FormatError(
            f"{path} is not a LAS file: it has no ~Curve section. Export it as LAS 2."
        )
    header, data = _split_sections(path)
    las = _read_header(path, header)
    sections = las.version, las.params, las.well
    items = {
        item.original_mnemonic.upper(): Item(item.value, unit_named(item.unit))
        for section in sections
        for item in section
        if str(item.value).strip() not in ("", "nan")
    }
    if not las.curves or not data:
        raise FormatError(f"{path} has no rows in its ~A section. Export it again.")
    table = np.array([[*map(_number, row)] for row in _rows(path, data, len(las.curves), items)])
    stated_null = items["NULL"].number if "NULL" in items else np.nan
    is_null = np.isin(table, [*NULLS, stated_null]) | ~(np.abs(table) < LARGEST)
    is_null[:, 1:] |= np.isin(table[:, 1:], _POSITIVE_NULLS)
    curves = [
        Curve(c.original_mnemonic.upper(), c.mnemonic.upper(), unit_named(c.unit), c.descr, values)
        for c, values in zip(las.curves, np.where(is_null, np.nan, table).T, strict=True)
    ]
    return Las(path, curves, items)


def _split_sections(path: PathLike) -> tuple[list[str], list[tuple[int, str]]]:
    """The header's lines under the titles of LAS 2, and the data's lines with their numbers."""
    header, data, is_data, is_other = [], [], False, False
    for number, line in enumerate(read_text(path).split("\n"), 1):
        if line.lstrip().startswith("~"):
            is_other = bool(_OTHER_SECTION.match(line))
            is_data = not is_other and bool(_DATA_SECTION.match(line))
            line = "~Curve" if _CURVE_SECTION.match(line) else line
            line = "~Parameter" if _LOG_PARAMETERS.match(line) else line
        elif is_data and (text := line.partition("#")[0].strip(" ")).strip():
            data.append((number, text))
        if not (is_data or is_other):
            header.append(line)
    if sum(bool(_CURVE_SECTION.match(line)) for line in header) > 1:
        raise FormatError(f"{path} has several ~Curve sections. Save each in a file of its own.")
    return header, data


def _read_header(path: PathLike, lines: list[str]) -> Any:
    import lasio

    try:
        with _quiet():
            return lasio.read(StringIO("\n".join([*lines, "~A", ""])), ignore_data=True)
    except Exception as error:
        # lasio passes on whatever its parsers raise.
        cause = (str(error).strip().splitlines() or [type(error).__name__])[-1]
        raise FormatError(f"{path} cannot be read as LAS ({cause}). Export it as LAS 2.") from None


def _rows(
    path: PathLike, lines: list[tuple[int, str]], width: int, items: dict[str, Item]
) -> Iterator[list[str]]:
    """A wrapped row takes several lines, and every row must be wrapped as the first is."""
    is_wrapped = "WRAP" in items and str(items["WRAP"].value).upper().startswith("Y")
    delimiter = _delimiter(lines[0][1], width, items)
    row: list[str] = []
    first_count = None
    for number, line in lines:
        cells = line.split(delimiter) if delimiter else _WORD.findall(line)
        cells = cells[:-1] if len(row + cells) == width + 1 and not cells[-1].strip() else cells
        first_count = first_count or len(cells)
        starts_wrongly = not row and len(cells) != first_count
        row += cells
        is_short = len(row) < width and (not is_wrapped or number == lines[-1][0])
        if len(row) > width or is_short or starts_wrongly:
            raise FormatError(
                f"{path}, line {number}: the row does not have one value for each of the {width} "
                "curves. Write the null value where a reading is missing, and check WRAP."
            )
        if len(row) == width:
            yield row
            row = []


def _delimiter(line: str, width: int, items: dict[str, Item]) -> str | None:
    """None for blanks, between which a comma is a decimal mark."""
    stated = str(items["DLM"].value).upper() if "DLM" in items else ""
    if stated == "COMMA":
        return ","
    fitting = (mark for mark in ";\t," if 0 < line.count(mark) == width - 1)
    ending = (mark for mark in ";," if line.endswith(mark))
    return next(fitting, next(ending, None))


def _number(cell: str) -> float:
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        return math.nan


@contextmanager
def _quiet() -> Iterator[None]:
    """lasio logs remarks on files that it reads well."""
    logger = logging.getLogger("lasio")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        logger.setLevel(level)


def find_runs(las: Las, what: str, given: str | None) -> list[Curve]:
    """The curves that make up this log, the main one first; none if the file lacks it."""
    logs = las.curves[1:]
    if given is not None:
        if named := [curve for curve in logs if given.upper() in (curve.mnemonic, curve.label)]:
            return named
        labels = [curve.label for curve in logs]
        raise ValueError(f"{las.path} has no log {given!r} for {what}. {suggest(given, labels)}")
    logs = [curve for curve in logs if not _is_look_alike(curve)]
    names = USUAL[what].split()
    exact = [[c for c in logs if name in (c.mnemonic, _RUN.sub("", c.mnemonic))] for name in names]
    edited = [[c] for name in names for c in logs if _EDITED.sub("", c.mnemonic) == name]
    found = [sorted(runs, key=lambda c: c.mnemonic not in names) for runs in exact + edited if runs]
    if not found:
        return _with_unknown_suffix(las, what, logs)
    best = next((runs for runs in found if _count(runs) >= MIN_SAMPLES), found[0])
    if _count(fullest := max(found, key=_count)) > _MUCH_FULLER * _count(best) >= MIN_SAMPLES:
        warn(
            HeaderWarning,
            f"{las.path}: {best[0].label} is the {what}, but has {_count(best)} readings where "
            f"{fullest[0].label} has {_count(fullest)}. Name either as {what} (--{what}).",
        )
    return best


def _count(runs: list[Curve]) -> int:
    return int(np.isfinite([curve.values for curve in runs]).any(axis=0).sum())


def _is_look_alike(curve: Curve) -> bool:
    """A description may go on to name the tool, as in "compressional, from a shear imager"."""
    other, right = (form.search(curve.description) for form in (_OTHER_QUANTITY, _RIGHT_QUANTITY))
    if other and not (right and right.start() < other.start() and other[1].lower() != "ratio"):
        return True
    return bool(_OTHER_SUFFIX.search(curve.mnemonic) and not _EDITED.search(curve.mnemonic))


def _with_unknown_suffix(las: Las, what: str, logs: list[Curve]) -> list[Curve]:
    names = USUAL[what].split()
    similar = [c for c in logs if re.split(r"[_:.-]", c.mnemonic)[0] in names and _count([c])]
    if len(similar) > 1:
        raise FormatError(
            f"{las.path} has no {what} log by a usual name, and {similar[0].label} or "
            f"{similar[1].label} could be it. Pass its mnemonic as {what} (--{what})."
        )
    if similar:
        warn(
            HeaderWarning,
            f"{las.path} has no {what} log by a usual name, so {similar[0].label} is used. If that "
            f"is right, pass it as {what} (--{what}).",
        )
    return similar
