"""From a file's text to lines, and from a line to its cells."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from typing import NamedTuple

from seisest._utils.files import PathLike
from seisest._utils.text import read_text
from seisest.io._errors import FormatError
from seisest.io.tables.numbers import is_number

# A spreadsheet's error, such as #DIV/0!, is no remark.
_REMARK_MARK = r"(?:#(?!N/A|[A-Z/0]+[!?])|!|//)"
_REMARK = re.compile(rf"\s*(?:{_REMARK_MARK}|@)+[ \t]?")
_END_REMARK = re.compile(rf'(?:(?<=[\d"])\s*|(?<=[,;\t|])){_REMARK_MARK}')
# A quote that stays open for more lines than this is a mark for inches, or a slip.
_MAX_CELL_LINES = 8


class Line(NamedTuple):
    number: int
    text: str
    """Without the mark of a remark."""
    is_remark: bool


def read_lines(path: PathLike) -> list[Line]:
    """The lines that hold a word or a number."""
    lines = []
    for number, text in _joined(unicodedata.normalize("NFKC", read_text(path)).split("\n")):
        remark = _REMARK.match(text)
        if re.search(r"\w", text) and text[:4].lower() != "sep=":
            lines.append(Line(number, text[remark.end() if remark else 0 :], bool(remark)))
    return lines


def _joined(texts: list[str]) -> Iterator[tuple[int, str]]:
    """A quoted cell may go on over several lines."""
    start = 0
    while start < len(texts):
        stop = start + 1
        if texts[start].count('"') % 2 and re.search(r'[,;\t]"[^"]*$|^"[^"]*$', texts[start]):
            later = range(stop, min(start + _MAX_CELL_LINES, len(texts)))
            stop = next((n + 1 for n in later if texts[n].count('"') % 2), stop)
        yield start + 1, " ".join(texts[start:stop])
        start = stop


def without_end_remark(text: str) -> str:
    for match in _END_REMARK.finditer(text):
        before = text[: match.start()]
        if before.count('"') % 2 == 0 and count_numbers(before)[0] >= 2:
            return before
    return text


def count_numbers(text: str) -> tuple[int, int]:
    """How many of the line's words are numbers, and how many words it has."""
    words = [word for word in re.split(r"[\s,;|\"']+", text) if word]
    return sum(map(is_number, words)), len(words)


def is_numeric(text: str) -> bool:
    """Whether it has two numbers, and more numbers than words. A title's date is no number."""
    text = without_end_remark(text)
    count, total = count_numbers(text)
    return count >= 2 and (2 * count > total or (2 * count == total and delimiter_of(text) != " "))


def delimiter_of(text: str) -> str:
    """Commas inside brackets or inside numbers part no cells."""
    text = re.sub(r'"[^"]*"|\([^()]*\)', "x", text.strip(" "))
    is_decimal_commas = re.fullmatch(r"\s*-?\d+(,\d+)?(\s+-?\d+(,\d+)?)+\s*", text)
    marks = ";\t|" if is_decimal_commas else ";\t,|"
    return next((mark for mark in marks if mark in text), " ")


def cells_of(path: PathLike, text: str, delimiter: str) -> list[str]:
    text = " ".join(text.split()) if delimiter == " " else text
    try:
        cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error as error:
        raise FormatError(f"{path} is not a CSV file ({error}). Save it as one.") from None
    return [cell.strip() for cell in cells]
