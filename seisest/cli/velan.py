"""``seisest velan``: picks and a stack from CMP gathers."""

from pathlib import Path
from typing import Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs, hidden_beside, together
from seisest.cli import _options as options
from seisest.cli._options import workers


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
        Path | None, typer.Option(help="Picks to stay near: a table, or tnmo= and vnmo=.")
    ] = None,
    corridor: Annotated[
        float | None,
        typer.Option(
            help="Share by which picks may leave the guide; 0 stacks with it. Default: 0.1."
        ),
    ] = None,
    ab: Annotated[
        bool,
        typer.Option(
            "--ab", help="AB semblance on every gather. Default: where polarity reverses."
        ),
    ] = False,
    prefer_primaries: Annotated[
        bool, typer.Option(help="Pick weak, fast events before strong, slow ones.")
    ] = True,
    statics: Annotated[
        bool, typer.Option("--statics", help="Take out the delays of a land line's stations first.")
    ] = False,
    refine: Annotated[
        bool, typer.Option("--refine", help="Refine the picks, smoothly along the line.")
    ] = False,
    anisotropy: Annotated[
        bool, typer.Option("--anisotropy", help="Refine the picks, and fit eta too.")
    ] = False,
    neighbors: Annotated[
        int, typer.Option(help="Gathers on each side whose spectra are pooled.")
    ] = 3,
    smoothing: Annotated[
        int, typer.Option(help="Gathers on each side over which picks are smoothed.")
    ] = 5,
    step: options.Steps = None,
    recipe: options.Recipe = None,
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
    """Pick velocities on CMP gathers, and stack them.

    It writes the picks (as CSV, and for Seismic Unix), any statics, the stack and a figure. Steps,
    such as RadonDemultiple, are applied before the stack.
    """
    from seisest._core.provenance import check_provenance_paths, write_provenance
    from seisest._utils.warnings import repeating_warnings
    from seisest.io.tables.statics import write_statics

    names = "picks.csv", "stack.sgy", "velan.png", *["statics.csv"] * statics, "picks.par"
    paths = [output / f"{file.stem}_{name}" for name in names]
    if corridor is not None and guide is None:
        raise ValueError("--corridor lies around a guide. Pass --guide too.")
    file.stat()
    output.mkdir(parents=True, exist_ok=True)
    pipeline = options.build_pipeline(step, recipe)
    inputs = [file, guide, recipe, *options.files_read_by(pipeline)]
    check_outputs(paths, inputs, overwrite)
    check_provenance_paths([paths[1]], inputs, pipeline, overwrite)
    semblance = seisest.MultiscaleSemblance(
        velocity_range=velocity_range or "auto",
        measure="ab" if ab else "auto",
        prefer_primaries=prefer_primaries,
        max_stretch=max_stretch,
        refine=refine,
        anisotropy=anisotropy,
    )
    if corridor is not None:
        semblance.set_params(corridor=corridor)
    picks = None if guide is None else seisest.io.read_picks(guide)
    with together() as batch:
        with workers(jobs, scheduler) as n_jobs, repeating_warnings() as held:
            line = seisest.velocity.analyze_line(
                file,
                semblance,
                guide=picks,
                neighbors=neighbors,
                smoothing=smoothing,
                statics=statics,
                steps=pipeline,
                dt=dt,
                zero_nan=zero_nan,
                n_jobs=n_jobs,
                checkpoint=hidden_beside(paths[1], "journal"),
                **options.reading(sample_format, grid, unit),
            )
        facts: dict[str, Any] = {
            "holds": "stack",
            "semblance": repr(semblance),
            "guide": guide and guide.resolve(),
        }
        facts |= {"neighbors": neighbors, "smoothing": smoothing} | (
            {"statics": True} if statics else {}
        )
        facts |= {"warnings": [warning.message for warning in held]}
        seisest.io.write_picks(paths[0], line.picks)
        if statics:
            write_statics(paths[3], line.statics.table_)
        if line.eta is not None or line.picks.duplicated(["cdp", "time"]).any():
            # Seismic Unix knows no eta, and knows gathers by CDP alone.
            batch.stale.append(paths.pop())
        else:
            seisest.io.write_picks(paths[-1], line.picks)
        seisest.io.write(paths[1], line.stack.data, like=line.stack)
        check_provenance_paths([paths[1]], [], pipeline, overwrite)
        write_provenance(paths[1], pipeline, None, file, facts)
        options.save_figure(seisest.plotting.plot_line_analysis(line), paths[2], overwrite)
        check_outputs([*paths, *batch.stale], [], overwrite)
    n_picked = line.picks.picked.sum() * len(line.velocities) // len(line.picks)
    if statics:
        options.say(line.statics.fit_summary())
    options.say(f"Picked {n_picked} of {len(line.stack.data)} gathers.")
    if n_floored := line.picks.interval_at_floor.sum():
        options.say(f"{n_floored} of {len(line.picks)} interval velocities sit on their floor.")
    options.say(f"Wrote {', '.join(map(str, paths[:-1]))} and {paths[-1]}")
