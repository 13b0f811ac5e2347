"""The ``seisest`` command. Commands import the numerical stack only when they run."""

import os
from collections.abc import Callable
from typing import Annotated

import typer

import seisest
from seisest.cli._errors import report_plainly
from seisest.cli._options import WindowCommand
from seisest.cli.bench import bench
from seisest.cli.demo import demo
from seisest.cli.info import info
from seisest.cli.map import draw_map
from seisest.cli.plot import plot
from seisest.cli.run import run
from seisest.cli.steps import steps
from seisest.cli.tie import tie
from seisest.cli.tune import tune
from seisest.cli.velan import velan

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"seisest {seisest.__version__}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Print the version.")
    ] = False,
) -> None:
    """Denoise, sharpen and analyse reflection-seismic data."""
    # Figures go to files, so matplotlib must not look for a display.
    os.environ["MPLBACKEND"] = "agg"


_COMMANDS: list[Callable[..., None]] = [demo, info, plot, run, steps, tune, tie, velan, bench]
for _command in _COMMANDS:
    app.command(cls=WindowCommand)(report_plainly(_command))
app.command("map")(report_plainly(draw_map))
