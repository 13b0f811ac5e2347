"""What a user may tell about a file, where its headers are silent or wrong."""

from collections.abc import Sequence
from typing import TypedDict

from seisest._utils.units import Unit


class ReadOptions(TypedDict, total=False):
    """Every function that opens a file takes these. `io.read` describes them."""

    sample_format: str | None
    grid: str | Sequence[str | int] | None
    unit: Unit | None
