"""``seisest bench``: the standard benchmarks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, cast, get_args

import typer

import seisest
from seisest._utils.files import check_outputs
from seisest._utils.text import printable
from seisest.cli import _options as options
from seisest.cli._options import workers


def bench(
    suite: Annotated[
        list[str] | None,
        typer.Argument(
            help="denoising, resolution, deconvolution, velocity, ground-roll, time-frequency or "
            "field, which fetches public data. Default: all but field."
        ),
    ] = None,
    quick: Annotated[
        bool, typer.Option("--quick", help="One small case and a short search.")
    ] = False,
    tune: Annotated[bool, typer.Option(help="Also score each method tuned.")] = True,
    style: Annotated[
        str, typer.Option("--format", help="text, markdown, csv, latex or html.")
    ] = "text",
    report: Annotated[
        Path | None, typer.Option(metavar="FILE.html", help="Write a page of tables and figures.")
    ] = None,
    storage: Annotated[
        Path | None,
        typer.Option(metavar="FILE.csv", help="Keep each result as it comes, and resume from it."),
    ] = None,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Score every method, default and tuned, on standard cases."""
    from seisest._utils.validation import check_option
    from seisest.comparison._tables import Style
    from seisest.suites._catalog import find_suite

    check_option(style, "--format", get_args(Style))
    check_outputs([report], [], overwrite)
    if report and storage and report.resolve() == storage.resolve():
        raise ValueError("--storage and --report name one file. Give each its own.")
    names, finished = suite or seisest.suites.NAMES, []
    for name in names:
        find_suite(name)
    with workers(jobs, scheduler) as n_jobs:
        for name in names:
            result = seisest.suites.run(
                name, quick=quick, tune=tune, storage=storage, n_jobs=n_jobs, random_state=seed
            )
            # Only the table goes to a file that takes the output, unless it is for reading.
            typer.echo(f"{name.capitalize()}. {result.about}\n", err=style != "text")
            for table in [result.results] if style == "csv" else _by_metrics(result.results):
                typer.echo(seisest.format_table(table, cast(Style, style)) + "\n")
            finished.append(result)
    if report:
        check_outputs([report], [], overwrite)
        seisest.suites.write_report(finished, report)
        typer.echo(f"Wrote {printable(report)}", err=style != "text")


def _by_metrics(results: Any) -> Iterator[Any]:
    """A table for each set of cases that have the same metrics, without the others' columns."""
    from seisest.comparison._results import metric_names

    names = metric_names(results)
    has_metric = results.groupby("dataset")[names].transform("count") > 0
    for kept, table in results.groupby([has_metric[name] for name in names], sort=False):
        unused = [name for name, is_kept in zip(names, kept, strict=True) if not is_kept]
        yield table.drop(columns=unused) if any(kept) else table
