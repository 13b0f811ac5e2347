"""``seisest run``: a whole file through a pipeline."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs, together
from seisest.cli import _options as options
from seisest.cli._fork_server import import_for_workers
from seisest.cli._options import workers


def run(
    source: options.Source,
    output: Annotated[Path, typer.Argument(help="Its suffix gives the format; else the source's.")],
    step: options.Steps = None,
    recipe: options.Recipe = None,
    fit_on: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Fit on this file, so that many files get one filter."),
    ] = None,
    by: options.By = "auto",
    noise: Annotated[Path | None, typer.Option(help="Also write what was removed.")] = None,
    qc: Annotated[
        bool,
        typer.Option(
            "--qc", help="Also check what was lost and what rings; draw it in OUTPUT.png."
        ),
    ] = False,
    stamp: Annotated[
        bool, typer.Option("--stamp", help="Also write the steps into the text header.")
    ] = False,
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
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Process a file of any size with a pipeline.

    The pipeline is fitted once, on samples from across the file. If the run is stopped, the same
    command goes on from there. OUTPUT.toml says how the output was made.
    """
    figure = output.with_name(f"{output.stem}.png") if qc else None
    ranges = options.ranges(inlines, crosslines, cdps, times)
    if not scheduler:
        import_for_workers(jobs)
    pipeline = options.build_pipeline(step, recipe)
    if recipe and not fit_on:
        _say_if_fitted_elsewhere(recipe)
    inputs = [source, fit_on, recipe, *options.files_read_by(pipeline)]
    # The run itself refuses outputs that exist, unless they are those of its own killed try.
    check_outputs([output, noise, figure], inputs, overwrite=True)
    check_outputs([figure], [], overwrite)
    with together(), workers(jobs, scheduler) as n_jobs:
        result = seisest.streaming.run(
            pipeline,
            source,
            output,
            fit_on=fit_on,
            by=by,
            noise=noise,
            dt=dt,
            zero_nan=zero_nan,
            overwrite=overwrite,
            n_jobs=n_jobs,
            preview=qc,
            stamp=stamp,
            **options.reading(sample_format, grid, unit, **ranges),
        )
        _say_what_was_done(result)
        if figure:
            _draw_qc(result, pipeline, output.name, figure, overwrite)
    written = ", ".join(str(path) for path in (output, noise, figure) if path)
    options.say(f"Wrote {result.n_traces} traces to {written}")


def _say_if_fitted_elsewhere(recipe: Path) -> None:
    from seisest._core.provenance import fitted_on

    if teacher := fitted_on(recipe):
        options.say(
            f"{recipe} tells of a run that was fitted on {teacher}. This run fits anew. Add "
            "--fit-on with that file to get the same filter."
        )


def _say_what_was_done(result: "seisest.streaming.RunReport") -> None:
    if result.n_resumed:
        options.say(f"Went on from a stopped run, which had finished {result.n_resumed} chunks.")
    if result.grid:
        options.say(
            "The file was taken as a cube of {} inlines and {} crosslines. --by inline takes each "
            "line alone.".format(*result.grid)
        )
    elif result.by:
        options.say(
            f"Traces were mixed only within each {' and '.join(result.by)} ({result.n_groups} "
            "groups). --by changes that."
        )
    elif result.by is not None:
        options.say("The file was taken as one line. --by HEADER keeps gathers or lines apart.")
    options.say_summaries(result.estimator)


def _draw_qc(result: Any, pipeline: Any, title: str, path: Path, overwrite: bool) -> None:
    from seisest._core.pipelines import output_label, steps_of
    from seisest.cli._qc import advice_on_migrated_noise, worst_share_kept

    label = output_label(steps_of(result.estimator))
    overview = seisest.plotting.plot_overview(**vars(result.preview), title=title, label=label)
    if worst := worst_share_kept(result.estimator, result.preview):
        overview.supxlabel(f"{overview.get_supxlabel()}\n{worst}".strip(), fontsize="large")
    options.save_overview(overview, path, overwrite)
    if advice := advice_on_migrated_noise(pipeline, result.preview):
        options.say(advice)
