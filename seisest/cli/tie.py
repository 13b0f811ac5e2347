"""``seisest tie``: a wavelet, a time-depth table and a verdict from a well."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs, together, write_text
from seisest.cli import _options as options

# Steps see this many traces on each side of the well, to measure the noise and the wavelet on.
_CONTEXT_TRACES = 32


def tie(
    seismic: options.Source,
    well: Annotated[Path, typer.Argument(help="LAS file with a sonic log.", show_default=False)],
    checkshots: Annotated[
        Path | None, typer.Option(help="LAS file or table of depth and time.")
    ] = None,
    anchor: Annotated[
        tuple[float, float] | None,
        typer.Option(
            metavar="METRES SECONDS", help="One depth and two-way time, without checkshots."
        ),
    ] = None,
    trace: Annotated[int | None, typer.Option(help="The well's trace, counted from 0.")] = None,
    cdp: Annotated[int | None, typer.Option(help="The well's CDP.")] = None,
    inline: Annotated[int | None, typer.Option(help="The well's inline.")] = None,
    crossline: Annotated[int | None, typer.Option(help="The well's crossline.")] = None,
    position: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="X Y", help="The well head, in the coordinates of the headers."),
    ] = None,
    deviation: Annotated[
        Path | None, typer.Option(help="Table of measured depth, inclination and azimuth.")
    ] = None,
    radius: Annotated[
        int, typer.Option(min=0, max=_CONTEXT_TRACES, help="Traces on each side to search.")
    ] = 5,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START END", help="Times to tie, in seconds. Default: as logged."),
    ] = None,
    tops: Annotated[Path | None, typer.Option(help="Table of names and depths to draw.")] = None,
    max_shift: Annotated[
        float | None, typer.Option(help="In seconds. Default: 0.04 to 0.1.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for the results.")
    ] = Path(),
    step: options.Steps = None,
    recipe: options.Recipe = None,
    sonic: Annotated[str | None, typer.Option(help="The sonic log's mnemonic.")] = None,
    density: Annotated[
        str | None, typer.Option(help="The density log's mnemonic, or none.")
    ] = None,
    depth_unit: Annotated[str | None, typer.Option(help="Of the logs: m or ft.")] = None,
    sonic_unit: Annotated[str | None, typer.Option(help="Such as us/ft or us/m.")] = None,
    checkshot_times: Annotated[str | None, typer.Option(help="one-way or two-way.")] = None,
    checkshot_time_unit: Annotated[str | None, typer.Option(help="s or ms.")] = None,
    checkshot_depth_unit: Annotated[str | None, typer.Option(help="m or ft.")] = None,
    checkshot_columns: Annotated[
        tuple[str, str] | None, typer.Option(metavar="DEPTH TIME", help="Their headings.")
    ] = None,
    checkshot_well: Annotated[str | None, typer.Option(help="In a file of several.")] = None,
    elevation: Annotated[
        float | None, typer.Option(help="Of the rig floor above sea level, in metres.")
    ] = None,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Tie a well; write its wavelet, times and a figure.

    With steps or a recipe, it also shows whether their result agrees better with the well.
    """
    import numpy as np

    from seisest._core import executor
    from seisest._core.pipelines import steps_of
    from seisest._utils.units import check_is_time
    from seisest.io._containers import as_traces
    from seisest.io._formats import open_store
    from seisest.io._volumes import rows_around

    if checkshots and anchor:
        raise ValueError("--checkshots and --anchor both give the times. Use one of them.")
    file = open_store(seismic, dt, **options.reading(sample_format, grid, unit))
    check_is_time(file.unit, "A well tie")
    stated: dict[str, Any] = {
        "sonic": sonic,
        "density": False if density and density.lower() == "none" else density,
        "depth_unit": depth_unit,
        "sonic_unit": sonic_unit,
        "checkshot_times": checkshot_times,
        "checkshot_time_unit": checkshot_time_unit,
        "checkshot_depth_unit": checkshot_depth_unit,
        "checkshot_columns": checkshot_columns,
        "checkshot_well": checkshot_well,
        "elevation": elevation,
        "deviation": deviation,
        "position": position,
    }
    logs = seisest.io.read_well(well, checkshots=checkshots or anchor, **stated)
    options.say("Read " + "; ".join(f"{k} from {v}" for k, v in logs.curves.items()) + ".")
    for stretch in logs.left_out:
        options.say(f"Left out {stretch}.")
    if tops and logs.depth_kind != "MD":
        raise ValueError(f"Tops are measured depths, and these logs are in {logs.depth_kind}.")
    depths = seisest.io.read_tops(tops, depth_unit=depth_unit or "m") if tops else None
    pipeline = options.build_pipeline(step, recipe)
    place = {"trace": trace, "cdp": cdp, "inline": inline, "crossline": crossline}
    reach = _CONTEXT_TRACES if pipeline else radius
    if along_hole := _rows_along_hole(file, logs, place, reach):
        logs, rows = along_hole
        near = np.ones(len(rows), bool)
    else:
        rows, distances = rows_around(file, place, reach)
        near = distances <= radius
    output.mkdir(parents=True, exist_ok=True)
    names = "wavelet.csv", "time_depth.csv", "tie.png"
    paths = [output / f"{well.stem}_{name}" for name in names]
    check_outputs(
        paths,
        [seismic, well, checkshots, deviation, tops, recipe, *options.files_read_by(pipeline)],
        overwrite,
    )

    around = file.finite_section(rows, zero_nan).aligned()

    def at_well(section: Any) -> Any:
        return replace(around, data=np.asarray(section)[near], headers=around.headers[near])

    shift: Any = "auto" if max_shift is None else max_shift
    before = at_well(around)
    logs = logs if along_hole else replace(logs, position=None)
    tied = seisest.WellTie(logs, window=window or "auto", radius=radius, max_shift=shift)
    tied.fit(before)
    after = None
    if pipeline:
        after = at_well(executor.fit_apply(steps_of(pipeline), as_traces(around)).samples)
        options.say_summaries(pipeline)
    _report_tie(tied, _describe_place(file, int(rows[near][tied.trace_])))
    _report_agreement(tied, before, after)

    # Checkshots never rise, as a horizontal hole may.
    table = tied.time_depth_[tied.time_depth_.time >= tied.time_depth_.time.cummax()]
    table = table.set_axis([f"{logs.depth_kind} (m)", "TWT (s)", "shift (s)"], axis=1)
    with together():
        seisest.io.write_wavelet(paths[0], tied.gain_ * tied.wavelet_, dt=file.dt)
        write_text(paths[1], table.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
        figure = seisest.plotting.plot_tie(tied, before, after, tops=depths)
        options.save_figure(figure, paths[2], overwrite)
        check_outputs(paths, [], overwrite)
    options.say(f"Wrote {paths[0]}, {paths[1]} and {paths[2]}")


def _rows_along_hole(file: Any, well: Any, place: dict[str, Any], reach: int) -> Any:
    """The well with its position, and the rows around its hole; None if it is not on the map."""
    from seisest._core.map_grid import MapGrid
    from seisest.io._volumes import StoredVolume
    from seisest.io.wells.course import Course, can_be_placed, placed

    has_place = any(number is not None for number in place.values())
    if not can_be_placed(well, has_place):
        return None
    volume = StoredVolume.of_any_stack(file)
    if not (grid := MapGrid.of(volume)):
        if has_place or file.n_traces == 1:
            return None
        raise ValueError(f"{file.path} has no X and Y. Place the well with --trace or --cdp.")
    well = placed(well, grid, volume.find(**place))
    # The picture shows some traces more, and the tie may move the hole a little.
    box = Course.of(well, grid, well.times).box(reach + _CONTEXT_TRACES // 4)
    return well, volume.cut(box)[0]


def _describe_place(file: Any, row: int) -> str:
    from seisest.io.geometry.positions import Positions

    numbers = Positions.read(file).bin_numbers[row]
    pairs = zip(("CDP", "inline", "crossline"), numbers, strict=True)
    known = ", ".join(f"{name} {number}" for name, number in pairs if number)
    return f"Trace {row}, at {known}" if known else f"Trace {row}"


def _report_tie(tied: "seisest.WellTie", place: str) -> None:
    options.say(
        f"{place}, from {tied.window_[0]:.3f} to {tied.window_[1]:.3f} s: correlation "
        f"{tied.correlation_:.2f}, validation {tied.validation_correlation_:.2f} (chance reaches "
        f"{tied.chance_correlation_:.2f}), phase {tied.phase_:z.0f} degrees. The tie is "
        f"{'reliable' if tied.reliable_ else 'not reliable'}."
    )
    early, late = tied.half_phases_
    options.say(
        f"The seismic data lies {1e3 * abs(tied.shift_):.0f} ms "
        f"{'later' if tied.shift_ > 0 else 'earlier'} than the log's own times. The halves of the "
        f"window give phases of {early:z.0f} and {late:z.0f} degrees."
    )
    if tied.reliable_:
        options.say(f"For zero phase, run with --step PhaseRotation:degrees={-tied.phase_:z.0f}")
        options.say(
            "To sharpen only the band that the well confirms, run with --step ScaleFilter:"
            f"scale=auto,along_beds=true,max_frequency={int(tied.max_frequency_)}"
        )


def _report_agreement(tied: "seisest.WellTie", before: Any, after: Any) -> None:
    bands = seisest.metrics.well_correlation_by_band(tied, before)
    table = bands[["chance"]].assign(input=bands.correlation)
    overall = {"input": seisest.metrics.well_correlation(tied, before)}
    if after is not None:
        table["result"] = seisest.metrics.well_correlation_by_band(tied, after).correlation
        overall["result"] = seisest.metrics.well_correlation(tied, after)
    table.index = [f"{band.low:.0f}-{band.high:.0f} Hz" for band in bands.itertuples()]
    table.loc["broad band"] = overall
    options.say("\nCorrelation with the well\n" + table.to_string(float_format="%.2f", na_rep=""))
    found = seisest.metrics.well_gain(tied, before, before if after is None else after)
    options.say(
        f"\nOn held-out blocks, the input correlates at {found.before:.2f} in band. The best "
        f"filter would gain {found.ceiling:+z.3f}."
    )
    if after is not None:
        verdict = "a gain" if found.low > 0 else "a loss" if found.high < 0 else "no clear change"
        options.say(
            f"The result gains {found.gain:+z.3f} (90 % interval {found.low:+z.3f} to "
            f"{found.high:+z.3f}): {verdict}. Its energy outside the band is "
            f"{found.outside_after:.0%}, and the input's is {found.outside_before:.0%}."
        )
