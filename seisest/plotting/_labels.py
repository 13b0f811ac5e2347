"""Axes; their labels, which count in samples without a sample interval; and users' own text."""

from collections.abc import Iterable
from typing import get_args

import matplotlib.pyplot as plt
from matplotlib.axes import Axes

from seisest._utils.text import printable
from seisest._utils.unit_names import Unit
from seisest._utils.validation import check_option

_WAVENUMBERS = {"m": "Wavenumber (cycles per km)", "ft": "Wavenumber (cycles per 1000 ft)"}


def axes_or_new(ax: Axes | None) -> Axes:
    return plt.subplots(layout="constrained")[1] if ax is None else ax


def time_label(dt: float | None, unit: Unit = "s") -> str:
    check_option(unit, "unit", get_args(Unit))
    if dt is None:
        return "Sample"
    return "Time (s)" if unit == "s" else f"Depth ({unit})"


def frequency_label(dt: float | None, unit: Unit = "s") -> str:
    check_option(unit, "unit", get_args(Unit))
    if dt is None:
        return "Frequency (cycles per sample)"
    return _WAVENUMBERS.get(unit, "Frequency (Hz)")


def plain(text: object) -> str:
    """To be drawn as it is written, and not as a formula."""
    return printable(text).replace("$", r"\$")


def plain_title(title: str | None) -> str:
    return "\n".join(map(plain, (title or "").split("\n")))


def add_legend(ax: Axes, labels: Iterable[object]) -> None:
    """For the last lines that were drawn. matplotlib would leave out a label that starts with _."""
    names = [plain(label) for label in labels]
    for line, name in zip(ax.lines[-len(names) :], names, strict=True):
        line.set_label(f" {name}" if name.startswith("_") else name)
    ax.legend()
