"""``seisest info``: what a file holds."""

from types import SimpleNamespace

import seisest
from seisest.cli import _options as options


def info(
    source: options.Source,
    dt: options.Dt = None,
    sample_format: options.SampleFormat = None,
    grid: options.Grid = None,
    unit: options.Unit = None,
) -> None:
    """Show a file's shape, sampling, format and headers."""
    found = seisest.streaming.info(source, dt=dt, **options.reading(sample_format, grid, unit))
    n_traces, n_times = found.shape
    groups = found.by and f"{found.n_groups} groups by {' and '.join(found.by)}"
    facts = {
        "Format": found.format,
        "Shape": f"{n_traces} traces x {n_times} samples",
        **_sampling(found),
        "Sorted into": groups or "one line or gather",
        "Grid": found.grid and "inline at byte {}, crossline at byte {}".format(*found.grid),
        "Amplitudes": "{:.6g} to {:.6g}".format(*found.amplitudes),
        "Dead traces": str(found.n_dead),
        "Auxiliary traces": found.n_auxiliary,
        "NaN or infinite": f"{found.n_not_finite} samples",
        **_dominant(found),
    }
    options.say("\n".join(f"{name:<20}{value}" for name, value in facts.items() if value))
    if len(found.headers):
        options.say(f"\nTrace headers that are set\n{found.headers.to_string()}")
    if found.text:
        options.say(f"\nText header\n{found.text}")


def _sampling(found: SimpleNamespace) -> dict[str, str]:
    from seisest._utils.units import DEPTH_PER_SECOND

    is_time = found.unit == "s"
    factor = 1 if is_time else DEPTH_PER_SECOND
    step = factor * found.dt
    first, last = (factor * start for start in found.start_times)
    end = last + (found.shape[1] - 1) * step
    return {
        "dt" if is_time else "Depth step": f"{step:g} {found.unit}",
        "Times" if is_time else "Depths": f"{first:g} to {end:g} {found.unit}",
        "Traces start": f"from {first:g} to {last:g} {found.unit}" if last > first else "",
    }


def _dominant(found: SimpleNamespace) -> dict[str, str]:
    from seisest._utils.units import DEPTH_PER_SECOND

    frequency = found.dominant_frequency
    if not frequency > 0:
        return {"Dominant frequency": "none"}
    if found.unit == "s":
        return {"Dominant frequency": f"{frequency:.3g} Hz"}
    return {"Dominant wavelength": f"{DEPTH_PER_SECOND / frequency:.3g} {found.unit}"}
