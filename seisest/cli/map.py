"""``seisest map``: a map along a horizon, as a picture and as text."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs, together
from seisest.cli import _options as options


def draw_map(
    source: options.Source,
    horizon: Annotated[
        Path | None, typer.Argument(help="Table of inline, crossline and time.", show_default=False)
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="The picture or the text; the other is put beside it."),
    ] = None,
    time: Annotated[
        float | None, typer.Option(help="A time slice in seconds, in place of a horizon.")
    ] = None,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START END", help="Seconds from the horizon, such as -0.02 0.02."),
    ] = None,
    statistic: Annotated[
        str | None, typer.Option(help="Of the window: rms (the default), mean, min or max.")
    ] = None,
    frequency: Annotated[
        list[float] | None,
        typer.Option("--frequency", "-f", help="In hertz. Give three for an RGB blend."),
    ] = None,
    attribute: Annotated[
        str | None, typer.Option(help="peak_frequency, peak_amplitude, sweetness or c80.")
    ] = None,
    columns: Annotated[
        str | None, typer.Option(help="Of the horizon, such as x,y,time,inline,crossline.")
    ] = None,
    horizon_unit: Annotated[str | None, typer.Option(help="s, ms, m or ft.")] = None,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Draw a map along a horizon, and write it as text."""
    from seisest.io._formats import open_store
    from seisest.io._horizon import extract_maps, write_points
    from seisest.io._volumes import StoredVolume

    if (horizon is None) == (time is None):
        raise ValueError("Say where to map: give either a horizon's file or --time.")
    if statistic and not window:
        raise ValueError("--statistic is taken over a window. Give --window too.")
    attributes = _attributes(frequency or [], attribute)
    picture, text = _output_paths(output or Path(f"{(horizon or source).stem}_map.png"))
    check_outputs([picture, text], [source, horizon], overwrite)
    surface: Any = time
    if horizon:
        surface = seisest.io.read_horizon(horizon, columns=columns, unit=horizon_unit)
        first, last = surface.times.min(), surface.times.max()
        span = f"two-way times from {first:.3f} to {last:.3f} s"
        if surface.unit in ("m", "ft"):
            span = f"depths from {1e3 * first:g} to {1e3 * last:g} {surface.unit}"
        options.say(f"Read {len(surface)} points, with {span}.")
    file = open_store(source, dt, **options.reading(sample_format, grid, unit))
    choice: Any = statistic or "rms"
    volume = replace(StoredVolume.of_any_stack(file), zero_nan=zero_nan)
    maps = extract_maps(volume, surface, window, choice, attributes)

    title = f"{source.name} at {horizon.name if horizon else f'{time:g} s'}"
    points = maps[0].points
    if frequency:
        values = {f"{f:g}Hz": each.points.Value for f, each in zip(frequency, maps, strict=True)}
        points = points.drop(columns="Value").assign(**values)
    if len(maps) == 1:
        ax = seisest.plotting.plot_map(maps[0], title=title)
    else:
        ax = seisest.plotting.plot_blend(maps, title=title)
    figure: Any = ax.figure
    with together():
        write_points(text, points)
        options.save_figure(figure, picture, overwrite)
    options.say(f"Wrote {picture} and {text}, with {len(points)} points.")


def _attributes(frequencies: list[float], name: Any) -> list[Any]:
    if len(frequencies) not in (0, 1, 3) or len(set(frequencies)) < len(frequencies):
        raise ValueError("Give --frequency once, or three different ones for a blend.")
    if frequencies and name not in (None, "iso_frequency"):
        raise ValueError("--frequency and --attribute both say what to map. Use one of them.")
    if frequencies:
        return [seisest.SpectralAttribute("iso_frequency", frequency=f) for f in frequencies]
    return [name and seisest.SpectralAttribute(name)]


def _output_paths(output: Path) -> tuple[Path, Path]:
    if output.suffix.lower() in (".png", ".jpg", ".pdf", ".svg"):
        return output, output.with_suffix(".txt")
    return output.with_suffix(".png"), output if output.suffix else output.with_suffix(".txt")
