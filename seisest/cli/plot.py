"""``seisest plot``: a picture of a file."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs
from seisest._utils.text import printable
from seisest.cli import _options as options

if TYPE_CHECKING:
    from seisest.dsp import Array
    from seisest.io._store import Store

_MAX_TRACES = 2000
# More wiggles than this run into each other.
_MAX_WIGGLES = 64


def plot(
    source: options.Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Default: SOURCE.png, here.")
    ] = None,
    traces: Annotated[
        str, typer.Option(metavar="START:STOP", help="Traces to draw, counted from 0.")
    ] = ":",
    where: Annotated[
        str | None,
        typer.Option(metavar="HEADER=VALUE", help="Draw one line or gather, such as inline=205."),
    ] = None,
    gain: Annotated[bool, typer.Option("--gain", help="Apply automatic gain first.")] = False,
    wiggle: Annotated[
        bool | None,
        typer.Option("--wiggle/--image", help=f"Default: wiggles for up to {_MAX_WIGGLES} traces."),
    ] = None,
    inlines: options.Inlines = None,
    crosslines: options.Crosslines = None,
    cdps: options.Cdps = None,
    times: options.Times = None,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a file's traces and their spectrum, or three slices of a cube."""
    from seisest.io._formats import open_store
    from seisest.io._volumes import StoredVolume

    output = output or Path(f"{source.stem}.png")
    if output.suffix.lower() not in ("", ".png", ".jpg", ".pdf", ".svg"):
        raise ValueError(f"Cannot draw a figure as {output}. End its name in .png, .pdf or .svg.")
    ranges = options.ranges(inlines, crosslines, cdps, times)
    file = open_store(source, dt, **options.reading(sample_format, grid, unit, **ranges))
    check_outputs([output], [source], overwrite)
    is_whole = where is None and traces == ":" and not wiggle
    cube = StoredVolume.find_cube(file) if is_whole else None
    if cube:
        section = cube.section(cube.middle(), zero_nan)
        if len(section.data) < (cube.bins.rows >= 0).sum():
            options.say(f"Drawing the middle {len(section.data)} traces. --where chooses a line.")
    else:
        rows, start = _choose_rows(file, traces, where)
        section = file.finite_section(rows, zero_nan)
        section = section if section.is_auxiliary.all() else section.aligned()
    if gain:
        section.data = seisest.AutomaticGain().fit_transform(section.data)

    import matplotlib.pyplot as plt

    widths = [3, 3, 3, 2] if cube else [3, 1]
    size = (17, 6) if cube else (13, 7)
    figure, axes = plt.subplots(
        1, len(widths), figsize=size, width_ratios=widths, layout="constrained"
    )
    sampling: dict[str, Any] = {"dt": section.dt, "unit": section.unit}
    if cube:
        seisest.plotting.plot_cube(section, axes=axes[:3])
    else:
        is_wiggled = len(section.data) <= _MAX_WIGGLES if wiggle is None else wiggle
        draw = seisest.plotting.plot_wiggles if is_wiggled else seisest.plotting.plot_section
        draw(section.data, t0=section.t0, first_trace=start, ax=axes[0], **sampling)
    seisest.plotting.plot_spectra(section.data, ax=axes[-1], **sampling)
    figure.suptitle(printable(f"{source.name} {where or ''}"), parse_math=False)
    options.save_figure(figure, output, overwrite)
    options.say(f"Wrote {output}")


def _choose_rows(file: "Store", traces: str, where: str | None) -> tuple["Array", int]:
    """The rows to draw, and the first one's number."""
    from seisest.io.geometry.groups import rows_where

    if not (span := re.fullmatch(r"(\d*):(\d*)", traces)):
        raise ValueError(f"Cannot read --traces {traces}. Write it as START:STOP, such as 0:500.")
    start = int(span[1] or 0)
    rows = rows_where(file, where)[start : int(span[2]) if span[2] else None]
    if not len(rows):
        raise ValueError(f"--traces {traces} is empty or beyond the last trace. Choose others.")
    if len(rows) <= _MAX_TRACES:
        return rows, start
    options.say(
        f"Drawing the middle {_MAX_TRACES} of {len(rows)} traces. --traces and --where choose "
        "others."
    )
    skipped = (len(rows) - _MAX_TRACES) // 2
    return rows[skipped : skipped + _MAX_TRACES], start + skipped
