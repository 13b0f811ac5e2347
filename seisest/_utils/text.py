"""Users' text: read however it was saved, and made safe to print and to draw."""

import codecs
import json
from pathlib import Path

from seisest._utils.files import PathLike

# Python reads a byte of a file name that is not UTF-8 as this plus its value.
_UNDECODED = 0xDC00
_FORMULA_STARTS = "=", "+", "-", "@"


def read_text(path: PathLike, may_be_cut: bool = False) -> str:
    """The text with plain newlines, from UTF-8, UTF-16, UTF-32 or the Windows code page.

    With `may_be_cut`, the file may end in the middle of a character.
    """
    raw = Path(path).read_bytes()
    try:
        decoder = codecs.getincrementaldecoder(json.detect_encoding(raw))()
        text = decoder.decode(raw, final=not may_be_cut)
    except UnicodeDecodeError:
        text = raw.decode("cp1252", errors="replace")
    if "\0" in text.rstrip("\0"):
        raise ValueError(f"{path} is not a text file. Check the path, or save it as UTF-8.")
    return text.rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ")


def printable(text: object) -> str:
    """One line with nothing that could drive a terminal. A Latin-1 name reads as it was meant."""
    latin_1 = {_UNDECODED + byte: byte for byte in range(256)}
    characters = str(text).translate(latin_1)
    return "".join(map(_visible, characters))


def to_spreadsheet(text: str) -> str:
    """With an apostrophe in front, if a spreadsheet would run the text as a formula."""
    return f"'{text}" if text.lstrip("' \t\r\n").startswith(_FORMULA_STARTS) else text


def from_spreadsheet(cell: str) -> str:
    return cell[1:] if to_spreadsheet(cell[1:]) == cell else cell


def _visible(char: str) -> str:
    if char.isprintable():
        return char
    return " " if char.isspace() else char.encode("unicode_escape").decode()
