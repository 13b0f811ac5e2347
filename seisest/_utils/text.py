"""Users' names and labels, made safe to print and to draw."""

# Python reads a byte of a file name that is not UTF-8 as this plus its value.
_UNDECODED = 0xDC00
_FORMULA_STARTS = "=", "+", "-", "@"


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
