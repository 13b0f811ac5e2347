"""A column's heading, and choosing a column by what its heading means."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

from seisest._utils.files import PathLike
from seisest._utils.unit_names import is_unit, unit_named
from seisest.io._errors import FormatError

_BRACKETS = re.compile(r"[(\[]([^()\[\]]*)[)\]]")
_LAST_WORD = re.compile(r"[\s_]([^\s_]+)$")


@dataclass(frozen=True)
class Heading:
    text: str
    """The heading as it was written, in lower case."""
    name: str
    """Its words outside brackets, parted by spaces, without the unit."""
    unit: str
    """In our own spelling if we know it; empty if there is none."""

    @classmethod
    def of(cls, cell: str, unit: str = "") -> Self:
        text = cell.lower().strip()
        name = _BRACKETS.sub(" ", text).strip()
        if remarks := _BRACKETS.findall(text):
            # Brackets may hold more than the unit, as in "Depth (m TVDSS)".
            words = [*remarks, *re.split(r"[\s,]+", " ".join(remarks))]
            unit = next(filter(is_unit, words), unit or remarks[-1])
        elif (last := _LAST_WORD.search(name)) and is_unit(last[1]) and last[1] != "f":
            name, unit = name[: last.start()], last[1]
        return cls(text, " ".join(re.findall("[a-z0-9]+", name)), unit_named(unit))


Rank = Callable[[Heading], Any]
"""Lower is better, and None means that the column holds something else."""


def by_names(*patterns: str) -> Rank:
    """The earlier pattern wins."""

    def rank(heading: Heading) -> int | None:
        matching = (n for n, form in enumerate(patterns) if re.fullmatch(form, heading.name))
        return next(matching, None)

    return rank


def has_all(*ranks: Rank) -> Callable[[list[Heading]], bool]:
    return lambda headings: all(any(rank(h) is not None for h in headings) for rank in ranks)


def best_columns(path: PathLike, headings: list[Heading], rank: Rank, cure: str) -> list[int]:
    """Several if the best heading is repeated word for word, and none if no heading fits."""
    ranks = {n: found for n, h in enumerate(headings) if (found := rank(h)) is not None}
    best = [number for number in ranks if ranks[number] == min(ranks.values())]
    if len({headings[number] for number in best}) > 1:
        raise FormatError(
            f"{path} has the columns {listed([headings[number] for number in best])}, and either "
            f"could be meant. {cure}"
        )
    return best


def listed(headings: list[Heading]) -> str:
    return ", ".join(repr(heading.text) for heading in headings[:12]) or "none"
