"""Finding one well in a table that holds the checkshots or the surveys of several."""

import re

import numpy as np

from seisest._utils.validation import suggest
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables.table import Table, best_columns, by_names

_WELL = by_names(r"(well|well ?bore|borehole)( ?(name|id))?", "uwi|api", "name")
_WELL_TITLE = r"^\W*well(?: ?name)?\b[\s:=]*([^,;\t]*\w)"


def rows_of_well(table: Table, name: str) -> Array:
    def key(text: str) -> str:
        return re.sub(r"[\W_]", "", text.lower())

    columns = best_columns(table.path, table.headings, _WELL, "Remove one of them.")
    wells = table.texts(columns[0]) if columns and table.rows else table.labels(_WELL_TITLE)
    known = list(dict.fromkeys(wells))
    is_station_names = bool(columns) and table.headings[columns[0]].name == "name"
    if len(known) < 2 or (is_station_names and 2 * len(known) > len(wells)):
        return np.ones(len(wells), bool)
    matching = [well for well in known if well == name] or [w for w in known if key(w) == key(name)]
    if len(matching) != 1:
        raise FormatError(
            f"{table.path} holds several wells, and none is named {name!r} as the logs are. Pass "
            f"its name as checkshot_well (--checkshot-well). {suggest(name, known)}"
        )
    return np.array(wells) == matching[0]
