"""``seisest demo``: the library's main job, end to end."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import seisest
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
    dt: options.Dt = None,
    seed: options.Seed = 0,
) -> None:
    """Tune GoDec + ScaleFilter on a synthetic, score it against baselines, and run it on FILE."""
    from sklearn.base import clone

    from seisest._validation import check_finite

    # Anything wrong with the input or the folder should show before the tuning, not after.
    model = seisest.datasets.make_layers(**_MODEL, random_state=seed)
    line = seisest.io.read(file, dt=dt) if file else seisest.io.Section(model.data, model.dt)
    check_finite(line.data, "data")
    output.mkdir(parents=True, exist_ok=True)

    pipeline = _tune(trials, seed)
    _print_table(pipeline, seed)

    name = "synthetic" if file is None else file.stem
    typer.echo(f"\nRunning it on {file or 'another synthetic'} ...")
    sharper = clone(pipeline).fit_transform(line.data)
    section_path, figure_path = output / f"{name}_sharper.sgy", output / f"{name}_sharper.png"
    seisest.io.write(section_path, sharper, like=line)
    options.use_files_for_figures()
    figure = seisest.plotting.plot_overview(line.data, sharper, dt=line.dt, t0=line.t0, title=name)
    options.save_figure(figure, figure_path)

    if file is None:
        before, after = (seisest.metrics.snr(model.target, x) for x in (line.data, sharper))
        typer.echo(f"  SNR against the target       {before:.1f} -> {after:.1f} dB")
    elif sharper.any():
        before, after = (
            seisest.metrics.spectral_centroid(x, dt=line.dt) for x in (line.data, sharper)
        )
        typer.echo(f"  Spectral centroid            {before:.1f} -> {after:.1f} Hz")
    if sharper.any(axis=1).sum() > 1:
        before, after = map(seisest.metrics.neighbor_correlation, (line.data, sharper))
        typer.echo(f"  Neighbour-trace correlation  {before:.3f} -> {after:.3f}")
    typer.echo(f"Wrote {section_path} and {figure_path}")


def _tune(trials: int, seed: int) -> "Pipeline":
    from sklearn.pipeline import make_pipeline

    typer.echo(f"Tuning GoDec + ScaleFilter on folded layers at {_MODEL['snr']} dB ...")
    layers = partial(seisest.datasets.make_layers, **_MODEL)
    pipeline = make_pipeline(seisest.GoDecDenoiser(), seisest.ScaleFilter(_SCALE))
    tuner = seisest.AutoTuner(pipeline, n_trials=trials, random_state=seed)
    for name, value in tuner.fit(layers).best_params_.items():
        typer.echo(f"  {name} = {options.show_value(value)}")
    return tuner.best_estimator_


def _print_table(tuned: "Pipeline", seed: int) -> None:
    from sklearn.pipeline import make_pipeline

    sharpen = seisest.ScaleFilter(_SCALE)
    methods = {
        "ScaleFilter": sharpen,
        "Bandpass + ScaleFilter": make_pipeline(seisest.BandpassFilter(), sharpen),
        "FXDecon + ScaleFilter": make_pipeline(seisest.FXDecon(), sharpen),
        "SSA + ScaleFilter": make_pipeline(seisest.SSADenoiser(), sharpen),
        "GoDec + ScaleFilter": make_pipeline(seisest.GoDecDenoiser(), sharpen),
        "GoDec + ScaleFilter, tuned": tuned,
    }
    typer.echo(f"\nOn three new realisations, against a wavelet {_SCALE} times shorter:")
    layers = partial(seisest.datasets.make_layers, **_MODEL)
    results = seisest.compare(methods, {"layers": layers}, n_repeats=3, random_state=seed)
    typer.echo(seisest.format_table(results))
