"""``seisest tune``: parameters for your own data, without a truth."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs
from seisest.cli import _options as options
from seisest.cli._errors import INTERRUPTED
from seisest.cli._options import workers


def tune(
    source: options.Source,
    step: options.Steps = None,
    recipe: options.Recipe = None,
    output: Annotated[Path, typer.Option("--output", "-o", help="The recipe to write.")] = Path(
        "recipe.toml"
    ),
    trials: Annotated[int, typer.Option(min=1, help="Parameter sets to try.")] = 50,
    timeout: Annotated[
        float | None, typer.Option(min=0, help="Seconds after which no trial starts.")
    ] = None,
    storage: Annotated[
        str | None, typer.Option(help="Journal file or database URL, to resume the search from.")
    ] = None,
    qc: Annotated[
        bool, typer.Option("--qc", help="Also draw the twin and the search, beside the recipe.")
    ] = False,
    by: options.By = "auto",
    inlines: options.Inlines = None,
    crosslines: options.Crosslines = None,
    cdps: options.Cdps = None,
    times: options.Times = None,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    zero_nan: options.ZeroNan = False,
    seed: options.Seed = 0,
    overwrite: options.Overwrite = False,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
) -> None:
    """Tune a pipeline for a file, and write a recipe.

    Denoisers are tuned on the file itself, by their estimated error. Other steps are tuned on
    twins: synthetics that resemble the file, and whose answer is known.

    The target is the clean section, with the wavelet compressed by any scale that the steps have,
    or the reflectivity if a step deconvolves. The scale, and any value given in --step, are held;
    the values in a --recipe are the search's start. scale=auto is first settled on the file.
    """
    from seisest._core import executor
    from seisest._core.pipelines import works_on_cubes
    from seisest.tuning._field import space_on_twins

    figures = [output.with_name(f"{output.stem}_{name}.png") for name in ("twin", "search")] * qc
    ranges = options.ranges(inlines, crosslines, cdps, times)
    pipeline = options.build_pipeline(step, recipe)
    check_outputs([output, *figures], [source, *options.files_read_by(pipeline)], overwrite)
    if storage and Path(storage).resolve() == output.resolve():
        raise ValueError("--storage and --output name one file. Give each its own.")
    if pipeline is None:
        raise ValueError("There is nothing to tune. Give a step, such as --step GoDecDenoiser.")
    held = [
        f"{name}__{key}"
        for name, text in zip(pipeline.named_steps, step or [], strict=False)
        for key in re.findall(r"(\w+)\s*=", text)
    ]
    blocks = seisest.streaming.sample(
        source,
        by=by,
        dt=dt,
        zero_nan=zero_nan,
        as_cubes=works_on_cubes(pipeline),
        **options.reading(sample_format, grid, unit, **ranges),
    )
    # The recipe is saved from `pipeline`, so that it does not keep this file's dt.
    for_this_file = executor.copy_for(pipeline, blocks[0].dt)
    options.say(f"Tuning for {source} ...")
    with workers(jobs, scheduler) as n_jobs:
        tuner = seisest.AutoTuner(
            for_this_file,
            space_on_twins(pipeline, held),
            n_trials=trials,
            timeout=timeout,
            n_jobs=n_jobs,
            storage=storage,
            random_state=seed,
        ).fit(blocks)

    given: dict[str, Any] = {name: pipeline.get_params()[name] for name in tuner.best_params_}
    try:
        check_outputs([output], [source], overwrite)
        seisest.recipes.save(pipeline.set_params(**tuner.best_params_), output)
    finally:
        # Also if the recipe cannot be written, so that the search is not lost.
        _print_result(tuner, given)
    if qc:
        twin = seisest.plotting.plot_twin(blocks[0], tuner.twin_)
        options.save_figure(twin, figures[0], overwrite)
        _draw_search(tuner, figures[1], overwrite)
    options.say(f"Wrote {', '.join(map(str, [output, *figures]))}")
    if tuner.interrupted_:
        raise typer.Exit(INTERRUPTED)


def _print_result(tuner: "seisest.AutoTuner", given: dict[str, Any]) -> None:
    options.say(f"The target was {tuner.goal_}.")
    if given == tuner.best_params_:
        options.say("No setting was clearly better, so the given ones stay.")
    rows = [("", "default", "tuned")]
    for name, value in tuner.best_params_.items():
        rows.append((name, options.show_value(given[name]), options.show_value(value)))
    scores = f"{tuner.default_score_:.2f}", f"{tuner.validation_score_:.2f}"
    rows.append(("score on an unseen twin (dB)", *scores))
    width = max(len(name) for name, _, _ in rows)
    options.say("\n".join(f"{name:<{width}}  {old:>9}  {new:>9}" for name, old, new in rows))


def _draw_search(tuner: "seisest.AutoTuner", path: Path, overwrite: bool) -> None:
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(1, 2, figsize=(12, 4.5), layout="constrained")
    seisest.plotting.plot_history(tuner, ax=axes[0])
    if tuner.trials_.score.count() >= 3:
        seisest.plotting.plot_importance(tuner, ax=axes[1])
    options.save_figure(figure, path, overwrite)
