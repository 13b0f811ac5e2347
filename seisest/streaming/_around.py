"""The traces around a well."""

import numpy as np

from seisest._utils.validation import check_count
from seisest.dsp import Array
from seisest.io._store import Store
from seisest.io.geometry.groups import Groups
from seisest.io.geometry.positions import Positions

# A file of up to this many traces is taken to have been cut out around the well.
_MAX_UNPLACED = 64
_COLUMNS = {"cdp": "CDP", "inline": "INLINE_3D", "crossline": "CROSSLINE_3D"}


def rows_around(file: Store, place: dict[str, int | None], reach: int) -> tuple[Array, Array]:
    """The rows within `reach` traces of a place, in the file's order, and each one's distance.

    `place` has a ``trace``, a ``cdp``, or an ``inline`` and a ``crossline``; None for the others.
    """
    given = {name: value for name, value in place.items() if value is not None}
    positions = Positions.read(file)
    if not given and file.n_traces <= _MAX_UNPLACED:
        rows = np.flatnonzero(~positions.is_auxiliary)
        return rows, np.zeros(len(rows))
    if set(given) not in ({"trace"}, {"cdp"}, {"inline", "crossline"}):
        raise ValueError("Say where the well is: --trace, --cdp, or --inline with --crossline.")
    centre = _row_at(file, positions, given)
    if (bins := positions.bins()) is not None:
        indices = np.indices(bins.rows.shape)
        distances = np.abs(indices - indices[:, bins.rows == centre, None]).max(axis=0)
        rows = bins.rows
    else:
        rows = next(group for group in Groups.usual(positions) if centre in group)
        distances = np.abs(np.arange(len(rows)) - np.argmax(rows == centre))
    near = (distances <= reach) & (rows >= 0)
    order = np.argsort(rows[near])
    return rows[near][order], distances[near][order]


def _row_at(file: Store, positions: Positions, given: dict[str, int]) -> int:
    if "trace" in given:
        row = check_count(given["trace"], "--trace", at_least=0, at_most=file.n_traces - 1)
        if not positions.is_placed[row]:
            raise ValueError(f"Trace {row} is dead or auxiliary. Choose one beside it.")
        return row
    is_there = positions.is_placed.copy()
    for name, value in given.items():
        values = positions.table[_COLUMNS[name]].to_numpy()
        if not (is_there & (values == value)).any():
            low, high = values[is_there].min(), values[is_there].max()
            raise ValueError(f"No trace has --{name} {value}. Choose from {low} to {high}.")
        is_there &= values == value
    if is_there.sum() > 1:
        raise ValueError(
            f"{is_there.sum()} traces lie there. Tie a stack; in a cube, give --inline and "
            "--crossline."
        )
    return int(is_there.argmax())
