"""Users' names and labels, made safe to print and to draw."""

# Python reads a byte of a file name that is not UTF-8 as this plus its value.
_UNDECODED = 0xDC00


def printable(text: object) -> str:
    """One line with nothing that could drive a terminal. A Latin-1 name reads as it was meant."""
    latin_1 = {_UNDECODED + byte: byte for byte in range(256)}
    characters = str(text).translate(latin_1)
    return "".join(map(_visible, characters))


def _visible(char: str) -> str:
    if char.isprintable():
        return char
    return " " if char.isspace() else char.encode("unicode_escape").decode()
