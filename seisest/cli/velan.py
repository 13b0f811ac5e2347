"""``seisest velan``: picks and a stack from CMP gathers."""

from pathlib import Path
from typing import Annotated

import typer

import seisest
from seisest._files import check_outputs, write_text
from seisest.cli import _options as options


def velan(
    file: Annotated[Path, typer.Argument(help="SEG-Y or SU file with CDP and offset headers.")],
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for the picks, the stack and the figure.")
    ] = Path(),
    velocity_range: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Velocities to scan. Default: found per gather."),
    ] = None,
    guide: Annotated[
        Path | None, typer.Option(help="CSV of time, velocity and optionally cdp, to pick near.")
    ] = None,
    corridor: Annotated[
        float | None,
        typer.Option(
            help="Share by which picks may leave the guide; 0 stacks with it. Default: 0.1."
        ),
    ] = None,
    ab: Annotated[bool, typer.Option("--ab", help="AB semblance, for polarity reversals.")] = False,
    max_stretch: Annotated[float, typer.Option(help="Mute beyond this stretch.")] = 0.5,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    zero_nan: options.ZeroNan = False,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Pick velocities on every CMP gather, and write the picks, the stack and a figure."""
    paths = [output / f"{file.stem}_{name}" for name in ("picks.csv", "stack.sgy", "velan.png")]
    if corridor is not None and guide is None:
        raise ValueError("--corridor lies around a guide. Pass --guide too.")
    file.stat()
    output.mkdir(parents=True, exist_ok=True)
    check_outputs(paths, [file, guide], overwrite)
    semblance = seisest.MultiscaleSemblance(
        velocity_range=velocity_range or "auto",
        measure="ab" if ab else "semblance",
        max_stretch=max_stretch,
    )
    if corridor is not None:
        semblance.set_params(corridor=corridor)
    picks = None if guide is None else seisest.io.read_picks(guide)
    with options.workers(jobs, scheduler) as n_jobs:
        line = seisest.velocity.analyze_line(
            file,
            semblance,
            guide=picks,
            dt=dt,
            zero_nan=zero_nan,
            n_jobs=n_jobs,
            **options.reading(sample_format, grid, unit),
        )
    check_outputs(paths, [], overwrite)
    write_text(paths[0], line.picks.to_csv(index=False, float_format="%.7g", lineterminator="\n"))
    seisest.io.write(paths[1], line.stack.data, like=line.stack)
    options.use_files_for_figures()
    options.save_figure(seisest.plotting.plot_line_analysis(line), paths[2], overwrite)
    n_picked = line.picks[line.picks.picked].cdp.nunique()
    options.say(f"Picked {n_picked} of {len(line.stack.data)} gathers.")
    options.say(f"Wrote {paths[0]}, {paths[1]} and {paths[2]}")
