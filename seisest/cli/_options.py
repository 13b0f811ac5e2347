"""Options and chores that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, cast

import typer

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


def build_pipeline(steps: list[str] | None, recipe: Path | None) -> "Pipeline | None":
    if steps and recipe:
        raise ValueError("--step and --recipe both give the steps. Use one of them.")
    if recipe:
        return seisest.recipes.load(recipe)
    return seisest.recipes.from_steps(steps) if steps else None


def files_read_by(pipeline: "Pipeline | None") -> list[Path]:
    from seisest._core import provenance

    return list(provenance.files_read_by(pipeline).values())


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
