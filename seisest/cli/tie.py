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
    radius: Annotated[
        int, typer.Option(min=0, max=_CONTEXT_TRACES, help="Traces on each side to search.")
    ] = 5,
    window: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="START END", help="Times to tie, in seconds. Default: as logged."),
    ] = None,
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
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Tie a well; write its wavelet, times and a figure.

    With steps or a recipe, it also shows whether their result agrees better with the well.
    """
    import numpy as np

    from seisest._core import executor
    from seisest._core.containers import as_traces
    from seisest._core.pipelines import steps_of
    from seisest.io._internal import open_store
    from seisest.streaming._internal import rows_around

    if checkshots and anchor:
        raise ValueError("--checkshots and --anchor both give the times. Use one of them.")
    file = open_store(seismic, dt, **options.reading(sample_format, grid))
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
    }
    logs = seisest.io.read_well(well, checkshots=checkshots or anchor, **stated)
    options.say("Read " + "; ".join(f"{k} from {v}" for k, v in logs.curves.items()) + ".")
    for stretch in logs.left_out:
        options.say(f"Left out {stretch}.")
    pipeline = options.build_pipeline(step, recipe)
    place = {"trace": trace, "cdp": cdp, "inline": inline, "crossline": crossline}
    rows, distances = rows_around(file, place, _CONTEXT_TRACES if pipeline else radius)
    output.mkdir(parents=True, exist_ok=True)
    names = "wavelet.csv", "time_depth.csv", "tie.png"
    paths = [output / f"{well.stem}_{name}" for name in names]
    check_outputs(
        paths, [seismic, well, checkshots, recipe, *options.files_read_by(pipeline)], overwrite
    )

    around = file.finite_section(rows, zero_nan).aligned()
    near = distances <= radius

    def at_well(section: Any) -> Any:
        return replace(around, data=np.asarray(section)[near], headers=around.headers[near])

    shift: Any = "auto" if max_shift is None else max_shift
    before = at_well(around)
    tied = seisest.WellTie(logs, window=window or "auto", max_shift=shift).fit(before)
    after = None
    if pipeline:
        after = at_well(executor.fit_apply(steps_of(pipeline), as_traces(around)).samples)
    _report(tied, int(rows[near][tied.trace_]), before, after)

    table = tied.time_depth_.set_axis([f"{logs.depth_kind} (m)", "TWT (s)", "shift (s)"], axis=1)
    with together():
        seisest.io.write_wavelet(paths[0], tied.wavelet_, dt=file.dt)
        write_text(paths[1], table.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
        options.save_figure(seisest.plotting.plot_tie(tied, before, after), paths[2], overwrite)
        check_outputs(paths, [], overwrite)
    options.say(f"Wrote {paths[0]}, {paths[1]} and {paths[2]}")


def _report(tied: "seisest.WellTie", row: int, before: Any, after: Any) -> None:
    options.say(
        f"Trace {row}, from {tied.window_[0]:.3f} to {tied.window_[1]:.3f} s: correlation "
        f"{tied.correlation_:.2f}, validation {tied.validation_correlation_:.2f} (chance reaches "
        f"{tied.chance_correlation_:.2f}), phase {tied.phase_:z.0f} degrees. The tie is "
        f"{'reliable' if tied.reliable_ else 'not reliable'}."
    )
    bands = seisest.metrics.well_correlation_by_band(tied, before)
    table = bands[["chance"]].assign(input=bands.correlation)
    overall = {"input": seisest.metrics.well_correlation(tied, before)}
    if after is not None:
        table["result"] = seisest.metrics.well_correlation_by_band(tied, after).correlation
        overall["result"] = seisest.metrics.well_correlation(tied, after)
    table.index = [f"{band.low:.0f}-{band.high:.0f} Hz" for band in bands.itertuples()]
    table.loc["broad band"] = overall
    options.say("\nCorrelation with the well\n" + table.to_string(float_format="%.2f", na_rep=""))
