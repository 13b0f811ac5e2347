"""``seisest demo``: the library's main job, end to end."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import seisest
from seisest._utils.files import check_outputs
from seisest.cli import _options as options

if TYPE_CHECKING:
    from sklearn.pipeline import Pipeline

_SCALE = 1.5
_MODEL: dict[str, Any] = {"frequency": 30, "snr": 5, "target_scale": _SCALE}


def demo(
    file: Annotated[
        Path | None, typer.Argument(help="SEG-Y or SU file to sharpen. Default: a synthetic.")
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", help="Folder for the result and the figure.")
    ] = Path("seisest-demo"),
    trials: Annotated[int, typer.Option(min=1, help="Parameter sets to try.")] = 40,
    inlines: options.Inlines = None,
    crosslines: options.Crosslines = None,
    cdps: options.Cdps = None,
    times: options.Times = None,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
    seed: options.Seed = 0,
) -> None:
    """Tune, score and run a denoiser and a sharpening filter.

    It tunes GoDec + ScaleFilter on twins of FILE, and scores it against baselines.
    """
    from seisest._utils.validation import check_finite

    # Anything wrong with the input or the folder should show before the tuning, not after.
    model = seisest.datasets.make_layers(**_MODEL, random_state=seed)
    stored = seisest.io.Section(model.data, model.dt)
    ranges = options.ranges(inlines, crosslines, cdps, times)
    if ranges and not file:
        raise ValueError("A window is a part of a file. Give the file too.")
    if file:
        stored = seisest.io.read(
            file, dt=dt, **options.reading(sample_format, grid, unit, **ranges)
        )
    line = stored.aligned()
    check_finite(line.data, "data")
    output.mkdir(parents=True, exist_ok=True)
    name = "synthetic" if file is None else file.stem
    section_path, figure_path = output / f"{name}_sharper.sgy", output / f"{name}_sharper.png"
    check_outputs([section_path, figure_path], [file], overwrite=True)

    pipeline = _tune_on_twins(line, trials, seed) if file else _tune_on_layers(trials, seed)
    options.say(f"\nRunning it on {file or 'another synthetic'} ...")
    denoised = pipeline[0].fit_transform(stored)
    sharper = pipeline[1].fit_transform(denoised)

    options.say_summaries(pipeline)
    seisest.io.write(section_path, sharper)
    overview = seisest.plotting.plot_overview(stored, sharper, title=name, denoised=denoised)
    options.save_overview(overview, figure_path, overwrite=True)
    if file is None:
        before, after = (seisest.metrics.snr(model.target, x) for x in (line.data, sharper))
        options.say(f"SNR against the target {before:.1f} -> {after:.1f} dB.")
    options.say(f"Wrote {section_path} and {figure_path}")


def _tune_on_twins(section: "seisest.io.Section", trials: int, seed: int) -> "Pipeline":
    from sklearn.base import clone

    options.say("Tuning GoDec + ScaleFilter on synthetic twins of the file ...")
    tuner = _tune(seisest.ScaleFilter("auto"), section, trials, seed)
    tuned = clone(tuner.best_estimator_)
    options.say(f"\nOn three new twins, against {tuner.goal_}; leakage is on the file itself:")
    sharpen = seisest.ScaleFilter(tuned[1].scale, keep_lows=True)
    _print_table(tuned, sharpen, {"twins": section}, seed)
    return tuned


def _tune_on_layers(trials: int, seed: int) -> "Pipeline":
    options.say(f"Tuning GoDec + ScaleFilter on folded layers at {_MODEL['snr']} dB ...")
    layers = partial(seisest.datasets.make_layers, **_MODEL)
    sharpen = seisest.ScaleFilter(_SCALE)
    tuned = _tune(sharpen, layers, trials, seed).best_estimator_
    options.say(f"\nOn three new realisations, against a wavelet {_SCALE} times shorter:")
    _print_table(tuned, sharpen, {"layers": layers}, seed)
    return tuned


def _tune(sharpen: "seisest.ScaleFilter", data: Any, trials: int, seed: int) -> "seisest.AutoTuner":
    from sklearn.pipeline import make_pipeline

    pipeline = make_pipeline(seisest.GoDecDenoiser(), sharpen)
    tuner = seisest.AutoTuner(pipeline, n_trials=trials, random_state=seed)
    if tuner.fit(data).interrupted_:
        raise KeyboardInterrupt
    for name, value in tuner.best_params_.items():
        options.say(f"  {name} = {options.show_value(value)}")
    return tuner


def _print_table(
    tuned: "Pipeline", sharpen: "seisest.ScaleFilter", data: dict[str, Any], seed: int
) -> None:
    from sklearn.base import clone
    from sklearn.pipeline import make_pipeline

    methods = {
        "ScaleFilter": sharpen,
        "Bandpass + ScaleFilter": make_pipeline(seisest.BandpassFilter(), sharpen),
        "FXDecon + ScaleFilter": make_pipeline(seisest.FXDecon(), sharpen),
        "SSA + ScaleFilter": make_pipeline(seisest.SSADenoiser(), sharpen),
        "GoDec + ScaleFilter": make_pipeline(seisest.GoDecDenoiser(), sharpen),
        "GoDec + ScaleFilter, tuned": tuned,
        "Learned + ScaleFilter": make_pipeline(seisest.LearnedDenoiser(), sharpen),
        "ScaleFilter along beds": clone(sharpen).set_params(along_beds=True),
    }
    results = seisest.compare(methods, data, n_repeats=3, random_state=seed)
    options.say(seisest.format_table(results))
