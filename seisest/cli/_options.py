"""Options and chores that several commands share."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer
from typer.core import TyperCommand

import seisest
from seisest._utils.files import replace_on_success
from seisest._utils.text import printable

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from sklearn.pipeline import Pipeline

    from seisest.io._formats import ReadOptions

Source = Annotated[Path, typer.Argument(help="SEG-Y, SU, .npy or .zarr.", show_default=False)]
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

_NAMES = ("--inlines", "--crosslines", "--cdps", "--times")
_NUMBER = r"-?\d+\.?\d*|-?\.\d+"


def build_pipeline(steps: list[str] | None, recipe: Path | None) -> "Pipeline | None":
    if steps and recipe:
        raise ValueError("--step and --recipe both give the steps. Use one of them.")
    if recipe:
        return seisest.recipes.load(recipe)
    return seisest.recipes.from_steps(steps) if steps else None


def files_read_by(pipeline: "Pipeline | None") -> list[Path]:
    from seisest._core import provenance

    return provenance.files_read_by(pipeline)


def reading(
    sample_format: str | None, grid: str | None, unit: Any = None, **window: Any
) -> "ReadOptions":
    return cast(
        "ReadOptions", {"sample_format": sample_format, "grid": grid, "unit": unit} | window
    )


def say(text: str) -> None:
    """Print lines that may hold a user's names."""
    typer.echo("\n".join(map(printable, text.split("\n"))))


def say_summaries(fitted: Any) -> None:
    from seisest._core.pipelines import fit_summaries

    for line in fit_summaries(fitted):
        say(line)


def show_value(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)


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


@contextmanager
def workers(jobs: int, scheduler: str | None) -> Iterator[int]:
    """Point joblib at the cluster, if there is one, and give the `n_jobs` to pass on."""
    if jobs == 0:
        raise ValueError("--jobs 0 would do no work. Give a number of processes, or -1 for all.")
    if scheduler is None:
        yield jobs
        return
    from joblib import parallel_config

    with _with_dask_silenced(), _connect(scheduler) as client:
        from distributed import KilledWorker

        try:
            client.wait_for_workers(1, timeout=_CONNECT_SECONDS)
        except TimeoutError:
            raise OSError(
                f"The scheduler has no workers. Start one: dask worker {scheduler}"
            ) from None
        try:
            with parallel_config("dask"):
                yield -1
        except KilledWorker as error:
            raise OSError(
                "Several Dask workers died on the same chunk, probably for lack of memory. Give "
                "each worker more memory."
            ) from error
        except Exception as error:
            if client.status == "running" and "Cancelled" not in type(error).__name__:
                raise
            raise OSError(f"The Dask scheduler at {scheduler} was lost. Start it again.") from error


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise ValueError("--scheduler needs Dask. Run: pip install 'seisest[dask]'") from None
    try:
        return Client(scheduler, timeout=_CONNECT_SECONDS)
    except OSError:
        raise OSError(
            f"No Dask scheduler answers at {scheduler}. Start one: dask scheduler"
        ) from None


@contextmanager
def _with_dask_silenced() -> Iterator[None]:
    """Dask logs a traceback for each message that a lost scheduler does not take."""
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _option(name: str, what: str) -> Any:
    return typer.Option(name, metavar="FIRST LAST", help=f"Only these {what}; also as FIRST:LAST.")


Inlines = Annotated[str | None, _option("--inlines", "inlines")]
Crosslines = Annotated[str | None, _option("--crosslines", "crosslines")]
Cdps = Annotated[str | None, _option("--cdps", "CDPs")]
Times = Annotated[str | None, _option("--times", "times, in seconds")]


class WindowCommand(TyperCommand):
    """A command that also takes a range as two words."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for word in args:
            is_second = len(joined) > 1 and joined[-2] in _NAMES
            if is_second and all(re.fullmatch(_NUMBER, each) for each in (joined[-1], word)):
                joined[-1] += f":{word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def ranges(*texts: str | None) -> dict[str, Any]:
    """From the four options in their order, as `streaming.run` takes them."""
    found: dict[str, Any] = {}
    for name, text in zip(_NAMES, texts, strict=True):
        if text is None:
            continue
        if match := re.fullmatch(rf"({_NUMBER})?:({_NUMBER})?", text):
            found[name[2:]] = tuple(end and float(end) for end in match.groups())
        elif re.fullmatch(_NUMBER, text):
            found[name[2:]] = float(text)
        else:
            raise ValueError(f"Cannot read {name} {text}. Write it as {name} FIRST LAST.")
    return found
