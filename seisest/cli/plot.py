"""``seisest plot``: a picture of a file."""

import re
from pathlib import Path
from typing import Annotated

import typer

import seisest
from seisest._files import check_outputs
from seisest._text import printable
from seisest.cli import _options as options

# A picture has no room for more.
_MAX_TRACES = 2000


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
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a file's traces and their spectrum."""
    from seisest.io._internal import TraceFile, rows_where

    output = output or Path(f"{source.stem}.png")
    options.check_figure_name(output)
    file = TraceFile.open(source, dt, **options.reading(sample_format, grid, unit))
    check_outputs([output], [source], overwrite)
    if not (span := re.fullmatch(r"(\d*):(\d*)", traces)):
        raise ValueError(f"Cannot read --traces {traces}. Write it as START:STOP, such as 0:500.")
    start = int(span[1] or 0)
    rows = rows_where(file, where)[start : int(span[2]) if span[2] else None]
    if not len(rows):
        raise ValueError(f"--traces {traces} is empty or beyond the last trace. Choose others.")
    if len(rows) > _MAX_TRACES:
        options.say(
            f"Drawing the middle {_MAX_TRACES} of {len(rows)} traces. --traces and --where choose "
            "others."
        )
        skipped = (len(rows) - _MAX_TRACES) // 2
        rows, start = rows[skipped : skipped + _MAX_TRACES], start + skipped
    section = file.finite_section(rows, zero_nan)
    if not section.is_auxiliary.all():
        section = section.aligned()
    data = seisest.AutomaticGain().fit_transform(section.data) if gain else section.data

    options.use_files_for_figures()
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(13, 7), width_ratios=[3, 1], layout="constrained")
    seisest.plotting.plot_section(
        data, dt=section.dt, t0=section.t0, first_trace=start, ax=axes[0], unit=section.unit
    )
    seisest.plotting.plot_spectra(data, dt=section.dt, ax=axes[1], unit=section.unit)
    figure.suptitle(printable(f"{source.name} {where or ''}"), parse_math=False)
    options.save_figure(figure, output, overwrite)
    options.say(f"Wrote {output}")
