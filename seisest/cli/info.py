"""``seisest info``: what a file holds."""

import typer

import seisest
from seisest.cli import _options as options


def info(source: options.Source, dt: options.Dt = None) -> None:
    """Show a file's shape, sampling, format, header ranges, dead traces and text header."""
    found = seisest.streaming.info(source, dt=dt)
    n_traces, n_times = found.shape
    facts = {
        "Format": found.format,
        "Shape": f"{n_traces} traces x {n_times} samples",
        "dt": f"{found.dt:g} s",
        "Times": f"{found.t0:g} to {found.t0 + (n_times - 1) * found.dt:g} s",
        "Sorted into": f"{found.n_groups} groups by {' and '.join(found.by)}"
        if found.by
        else "one line or gather",
        "Amplitudes": "{:.6g} to {:.6g}".format(*found.amplitudes),
        "Dead traces": found.n_dead,
        "NaN or infinite": f"{found.n_not_finite} samples",
        "Dominant frequency": "none"
        if found.n_dead == n_traces
        else f"{found.dominant_frequency:.3g} Hz",
    }
    typer.echo("\n".join(f"{name:<20}{value}" for name, value in facts.items()))
    if len(found.headers):
        typer.echo(f"\nTrace headers that are set\n{found.headers.to_string()}")
    if found.text:
        typer.echo(f"\nText header\n{found.text}")
