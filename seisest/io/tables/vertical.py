"""A table's column of times or depths, as its heading and the lines above it describe it."""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from seisest._utils.unit_names import METRES, SECONDS, unit_named
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables.table import Heading, Size, Table

Kind = Literal["time", "depth"]

WAYS = {"one-way": 2.0, "two-way": 1.0}
"""The factor to two-way time."""

_KINDS: dict[Kind, str] = {
    "time": r"\b([ot]wt\w*|\w*time|(one|two|[12]) ?way)\b",
    "depth": r"\b(depth|(ss)?tvd\w*|elev\w*|sub ?sea|md)\b",
}
_UNITS: dict[Kind | None, list[str]] = {"time": [*SECONDS], "depth": [*METRES]}
_UNITS[None] = [*SECONDS, *METRES]
# Lines above a table, without their punctuation. The earlier kind of line is trusted more.
_UNIT_LINES = [
    r"(?:\w+ )?(?:z|vertical) units?(?: is)? (\w+)",
    r"units? (?:in|of) (?:z|depth|time) (\w+)",
    r".*\b(?:z\w*|horizon|time|depth)\b.*units?(?: is)? (\w+)",
    r"depth .*given in (\w+) units",
]
_DOMAIN_LINE = r"(?:\w+ ){0,2}(?:domain|(?:z|times?|vertical) (?:type|axis|are|is))(?: is)? (.+)"
# A few values that are this many times all the others are of another kind.
_STRAY = 50


@dataclass(frozen=True)
class Meaning:
    """Each is None where the file does not say."""

    kind: Kind | None = None
    unit: str | None = None
    ways: str | None = None

    @classmethod
    def of_heading(cls, heading: Heading, note: str = "") -> Self:
        """The unit may be one that we do not know."""
        said = _words(heading.text)
        kind = _kind_in(said)
        is_remark = heading.unit not in _UNITS[None] and _kind_in(_words(heading.unit))
        unit = None if is_remark else heading.unit or None
        return cls(kind, unit, _ways_in(said) or _ways_in(_words(note)))

    @classmethod
    def of_column(cls, table: Table, heading: Heading, kind: Kind | None = None) -> Self:
        """`kind` is what the column must hold. The heading is trusted before the lines above it."""
        own = cls.of_heading(heading)
        lines = [_words(line.text[:200]) for line in table.titles[:200]]
        domain = " ".join(found[1] for x in lines if (found := re.fullmatch(_DOMAIN_LINE, x)))
        kind = kind or own.kind or _kind_in(domain)
        matches = (re.fullmatch(form, line) for form in _UNIT_LINES for line in lines)
        units = (unit_named(found[1]) for found in matches if found)
        unit = own.unit or next((unit for unit in units if unit in _UNITS[kind]), None)
        return cls(kind, unit, own.ways or _ways_in(domain))


def numbers_in(table: Table, index: int, name: str, unit: str | None) -> Array:
    """With its unit known, a cell such as 1,204 can be settled or refused."""
    # Without a unit, 1.204 seconds and 1204 milliseconds are the same time.
    size: Size = "small" if unit in (None, "s", "km", "kft") else "unknown"
    return table.column(index, name, size)


def time_unit_by_size(source: object, times: Array, max_seconds: float) -> str:
    """For times that state no unit: milliseconds if they are too large to be seconds."""
    sizes = np.abs(times[np.isfinite(times)])
    large, small = sizes[sizes > max_seconds], sizes[sizes <= max_seconds]
    if 0 < len(large) < len(small) and large.min() > _STRAY * small.max() > 0:
        raise FormatError(
            f"{source} states no unit, and has the time {large.min():g} among times up to "
            f"{small.max():g}. If that is a null, write it as NaN; otherwise head the column with "
            "its unit, as in TWT (ms)."
        )
    return "ms" if len(large) else "s"


def _words(text: str) -> str:
    return re.sub(r"[\W_]+", " ", text.lower()).strip()


def _kind_in(words: str) -> Kind | None:
    return next((kind for kind, form in _KINDS.items() if re.search(form, words)), None)


def _ways_in(words: str) -> str | None:
    if re.search(r"twt|(two|2) ?way", words):
        return "two-way"
    return "one-way" if re.search(r"owt|(one|1) ?way", words) else None
