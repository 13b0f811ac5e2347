"""``seisest run``: a whole file through a pipeline."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import seisest
from seisest._files import check_outputs
from seisest.cli import _options as options

if TYPE_CHECKING:
    from seisest.streaming import RunReport


def run(
    source: options.Source,
    output: Annotated[Path, typer.Argument(help="Its suffix gives the format; else the source's.")],
    step: options.Steps = None,
    recipe: options.Recipe = None,
    by: options.By = "auto",
    noise: Annotated[Path | None, typer.Option(help="Also write what was removed.")] = None,
    qc: Annotated[
        bool,
        typer.Option("--qc", help="Also state leakage and ringing, and draw them in OUTPUT.png."),
    ] = False,
    dt: options.Dt = None,
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Fit a pipeline on samples of a file of any size, and write the whole file processed."""
    figure = output.with_name(f"{output.stem}.png") if qc else None
    check_outputs([output, noise, figure], [source, recipe], overwrite)
    pipeline = options.build_pipeline(step, recipe)
    with options.workers(jobs, scheduler) as n_jobs:
        result = seisest.streaming.run(
            pipeline,
            source,
            output,
            by=by,
            noise=noise,
            dt=dt,
            zero_nan=zero_nan,
            overwrite=overwrite,
            n_jobs=n_jobs,
        )
    if result.by:
        typer.echo(
            f"Traces were mixed only within each {' and '.join(result.by)} ({result.n_groups} "
            "groups). --by changes that."
        )
    elif result.by is not None:
        typer.echo("The file was taken as one line. --by HEADER keeps gathers or lines apart.")
    if figure:
        _check_quality(result, source, output, figure)
    typer.echo(
        f"Wrote {result.n_traces} traces to "
        f"{', '.join(str(p) for p in (output, noise, figure) if p)}"
    )


def _check_quality(report: "RunReport", source: Path, output: Path, path: Path) -> None:
    from seisest.streaming._internal import preview

    shown = preview(report, source, output)
    options.report_quality(
        shown.before, shown.after, shown.denoised, path, output.name, shown.first_trace
    )
