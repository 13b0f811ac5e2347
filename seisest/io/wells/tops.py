"""A well's formation tops."""

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.unit_names import METRES
from seisest.io._errors import FormatError
from seisest.io.tables.headings import best_columns, by_names, has_all, listed
from seisest.io.tables.table import Table

_DEPTH = by_names(r"(top )?(md|measured depth)( \w+)?", r"(top )?depth")
_NAME = by_names(r"(top|formation|marker|surface|horizon|pick)( name)?", "name")
_WELL = by_names(r"well( ?(name|id))?|uwi")


def read_tops(path: PathLike, *, depth_unit: str = "m") -> dict[str, float]:
    """The measured depth of each top in metres, by its name, from a table of one well.

    The table needs a column headed MD or Depth, and one headed Name, Top, Formation, Marker or
    Surface. `depth_unit` applies if the heading states no unit.
    """
    table = Table.read(path, has_all(_DEPTH, _NAME))
    cure = "Remove one of them."
    depths, names, wells = (
        best_columns(path, table.headings, rank, cure) for rank in (_DEPTH, _NAME, _WELL)
    )
    if not (depths and names and table.rows):
        raise FormatError(
            f"{path} needs the columns MD and Name, and a line for each top; it has "
            f"{listed(table.headings)}."
        )
    if wells and len(set(table.texts(wells[0]))) > 1:
        raise FormatError(f"{path} holds the tops of several wells. Keep only this well's rows.")
    if (unit := table.headings[depths[0]].unit or depth_unit) not in METRES:
        raise FormatError(f"{path} has its depths in {unit!r}. Use m or ft.")
    metres = METRES[unit] * table.column(depths[0], "depth", "unknown")
    tops = zip(table.texts(names[0]), metres.tolist(), strict=True)
    return {name: depth for name, depth in tops if np.isfinite(depth)}
