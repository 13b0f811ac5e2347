"""Velocity picks as the ``cdp=``, ``tnmo=`` and ``vnmo=`` lists of Seismic Unix."""

import re

import numpy as np
import pandas as pd

from seisest._utils.files import PathLike
from seisest.io._errors import FormatError

_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
# A list ends at a blank or a quote. A shell's redirection or another word may follow it.
_LIST = re.compile(rf"""\s*["']?({_NUMBER}(?:[\s,]+{_NUMBER})*+)(?:,?\s*$|[\s"';|&<>])""")


def has_su_lists(text: str) -> bool:
    return bool(re.search(r"\bvnmo\s*=", _as_a_shell_reads(text), re.IGNORECASE))


def from_su_lists(path: PathLike, text: str) -> pd.DataFrame:
    lists: dict[str, list[list[float]]] = {"cdp": [], "tnmo": [], "vnmo": []}
    _, *parts = re.split(r"\b([A-Za-z]\w*)\s*=", _as_a_shell_reads(text))
    for name, values in zip(parts[::2], parts[1::2], strict=True):
        if name.lower() not in lists:
            continue
        if not (match := _LIST.match(values)):
            raise FormatError(
                f"{path} has {name}={values.strip()[:40]}. Give numbers, parted by commas."
            )
        lists[name.lower()].append([float(value) for value in re.split(r"[\s,]+", match[1])])
    cdps = [cdp for values in lists["cdp"] for cdp in values]
    velocities = lists["vnmo"]
    times = lists["tnmo"] or [[0.0]] * len(velocities)
    if [*map(len, times)] != [*map(len, velocities)] or len(times) != max(len(cdps), 1):
        raise FormatError(
            f"{path} needs one tnmo= and one vnmo= of equal length for each cdp. Complete them."
        )
    picks = pd.DataFrame({"time": np.concatenate(times), "velocity": np.concatenate(velocities)})
    if cdps:
        picks.insert(0, "cdp", np.repeat(cdps, [*map(len, times)]))
    return picks


def to_su_lists(picks: pd.DataFrame) -> str:
    if picks.duplicated([name for name in ("cdp", "time") if name in picks]).any():
        raise ValueError("Seismic Unix knows gathers by cdp alone, and these share one. Use CSV.")
    gathers = dict(list(picks.groupby("cdp"))) if "cdp" in picks else {None: picks}
    lines = [f"cdp={','.join(f'{cdp:.0f}' for cdp in gathers)}"] if "cdp" in picks else []
    for gather in gathers.values():
        for name, column in ("tnmo", "time"), ("vnmo", "velocity"):
            values = gather.sort_values("time")[column]
            lines.append(f"{name}={','.join(f'{value:.7g}' for value in values)}")
    return "\n".join(lines) + "\n"


def _as_a_shell_reads(text: str) -> str:
    return re.sub(r"\\[ \t]*(\n|$)", "", re.sub(r"#.*", "", text))
