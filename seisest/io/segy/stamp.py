"""Writing a few lines into the free cards of a text header."""

import re
import textwrap

from seisest._utils.warnings import warn
from seisest.exceptions import HeaderWarning
from seisest.io.segy.headers import TEXT_SIZE, decoded_text, text_codec

_CARD = 80
_NUMBER_WIDTH = len("C12 ")


def stamped(file_header: bytes, lines: tuple[str, ...]) -> bytes:
    """The last cards that hold no more than their number take the lines. No text is replaced."""
    if not lines:
        return file_header
    text, codec = decoded_text(file_header[:TEXT_SIZE]), text_codec(file_header[:TEXT_SIZE])
    starts = range(0, TEXT_SIZE, _CARD)
    free = [at for at in starts if re.fullmatch(r"C? ?\d* *", text[at : at + _CARD])]
    wrapped = [part for line in lines for part in textwrap.wrap(line, _CARD - _NUMBER_WIDTH)]
    if len(wrapped) > len(free):
        warn(
            HeaderWarning,
            f"The text header has {len(free)} free lines and the stamp needs {len(wrapped)}, so it "
            "is cut short. The provenance file beside the output has all of it.",
        )
    header = bytearray(file_header)
    for at, line in zip(free[max(0, len(free) - len(wrapped)) :], wrapped, strict=False):
        card = f"C{at // _CARD + 1:2} {line}".ljust(_CARD)
        header[at : at + _CARD] = card.encode(codec, "replace")
    return bytes(header)
