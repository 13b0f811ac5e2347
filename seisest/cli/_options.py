"""Options and chores that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import seisest
from seisest._utils.files import replace_on_success
from seisest._utils.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from sklearn.pipeline import Pipeline

    from seisest.io._internal import ReadOptions

Source = Annotated[Path, typer.Argument(help="SEG-Y, SU or .npy file.", show_default=False)]
Dt = Annotated[
    float | None, typer.Option("--dt", help="Sample interval in seconds, in place of the file's.")
]
SampleFormat = Annotated[
    str | None,
    typer.Option(
        "--sample-format", help="ibm, ieee, int32, int16 or the like, if the file's is wrong."
    ),
]
Grid = Annotated[
    str | None,
    typer.Option(
        "--grid",
        metavar="INLINE,CROSSLINE",
        help="Their headers, by name, first byte or BYTE:WIDTH. Default: the usual places.",
    ),
]
Unit = Annotated[
    str | None, typer.Option("--unit", help="Of the vertical axis: s, or m or ft for depths.")
]
Seed = Annotated[int, typer.Option("--seed", min=0, help="Seed of the synthetics and the search.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace outputs that exist.")]
ZeroNan = Annotated[bool, typer.Option("--zero-nan", help="Read NaN and infinite samples as zero.")]
Jobs = Annotated[int, typer.Option("--jobs", "-j", help="Processes to use; -1 is every core.")]
Scheduler = Annotated[
    str | None,
    typer.Option("--scheduler", metavar="ADDRESS", help="Send the work to this Dask scheduler."),
]

Steps = Annotated[
    list[str] | None,
    typer.Option(
        "--step",
        "-s",
        metavar="NAME[:KEY=VALUE,...]",
        help="An estimator, such as GoDecDenoiser or ScaleFilter:scale=1.5; seisest steps lists "
        "them. Repeat it for more.",
    ),
]
Recipe = Annotated[Path | None, typer.Option("--recipe", help="TOML file of steps.")]
By = Annotated[
    str,
    typer.Option(
        "--by",
        metavar="HEADER[,HEADER]",
        help="Never mix traces that differ in this header: a name, byte or BYTE:WIDTH; or none.",
    ),
]

_CONNECT_SECONDS = 10


def build_pipeline(steps: list[str] | None, recipe: Path | None) -> "Pipeline | None":
    if steps and recipe:
        raise ValueError("--step and --recipe both give the steps. Use one of them.")
    if recipe:
        return seisest.recipes.load(recipe)
    return seisest.recipes.from_steps(steps) if steps else None


def reading(sample_format: str | None, grid: str | None, unit: Any = None) -> "ReadOptions":
    return {"sample_format": sample_format, "grid": grid, "unit": unit}


def say(text: str) -> None:
    """Print lines that may hold a user's names."""
    typer.echo("\n".join(map(printable, text.split("\n"))))


def show_value(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[int]:
    """Point joblib at the cluster, if there is one, and give the `n_jobs` to pass on."""
    if jobs == 0:
        raise ValueError("--jobs 0 would do no work. Give a number of processes, or -1 for all.")
    if scheduler is None:
        yield jobs
        return
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask. Run: pip install 'seisest[dask]'") from None
    from joblib import parallel_config

    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except OSError:
        raise OSError(
            f"No Dask scheduler answers at {scheduler}. Start one: dask scheduler"
        ) from None
    with client:
        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise OSError(
                f"The scheduler has no workers. Start one: dask worker {scheduler}"
            ) from None
        with parallel_config("dask"):
            yield -1


def save_figure(figure: "Figure", path: Path, overwrite: bool) -> None:
    import matplotlib.pyplot as plt

    with replace_on_success(path, overwrite) as file:
        figure.savefig(file, format=path.suffix[1:].lower() or "png", dpi=110)
    plt.close(figure)


def save_overview(figure: "Figure", path: Path, overwrite: bool) -> None:
    """Save a figure from `plot_overview`, and print the leakage and ringing that it states."""
    if qc_text := figure.get_supxlabel():
        typer.echo(qc_text)
    save_figure(figure, path, overwrite)
