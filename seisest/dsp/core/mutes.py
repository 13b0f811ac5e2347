"""Which samples hold data: all but dead traces and the runs of zeros at a trace's ends."""

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.interpolation import interpolate


def live_spans(section: Array) -> tuple[Array, Array]:
    """The start and stop of each trace's live samples; both are 0 on a dead trace."""
    nonzero = section != 0
    stops = section.shape[1] - nonzero[:, ::-1].argmax(axis=1)
    return nonzero.argmax(axis=1), np.where(nonzero.any(axis=1), stops, 0)


def live_mask(section: Array) -> Array:
    """True from the first to the last non-zero sample of each trace."""
    starts, stops = live_spans(section)
    times = np.arange(section.shape[1])
    return (times >= starts[:, None]) & (times < stops[:, None])


def restore_mutes(output: Array, section: Array) -> Array:
    """A copy of `output` in the section's dtype, zero wherever the section is not live."""
    restored = np.array(output, dtype=section.dtype, order="C")
    muted = (section[:, 0] == 0) | (section[:, -1] == 0)
    restored[muted] = np.where(live_mask(section[muted]), restored[muted], 0)
    return restored


def live_traces(section: Array) -> Array:
    """The section without its dead traces."""
    return section[section.any(axis=1)]


def live_extent(section: Array) -> slice:
    """The traces from the first live one to the last."""
    alive = np.flatnonzero(section.any(axis=1))
    return slice(alive[0], alive[-1] + 1) if alive.size else slice(0, len(section))


def live_rms(section: Array) -> float:
    """The root mean square of the non-zero samples; 1 if there are none, so that it can divide."""
    peak = max(float(section.max(initial=0)), -float(section.min(initial=0)))
    if peak == 0:
        return 1.0
    energy = count = 0.0
    rows = np.atleast_2d(section)
    for block in trace_blocks(len(rows), rows.shape[1]):
        scaled = rows[block] / peak
        energy += np.einsum("ij,ij->i", scaled, scaled).sum(dtype=np.float64)
        count += np.count_nonzero(scaled != 0)
    return peak * float(np.sqrt(energy / count))


def fill_dead_traces(section: Array) -> Array:
    """Replace each dead trace by linear interpolation between its live neighbours."""
    is_alive = section.any(axis=1)
    if is_alive.all() or not is_alive.any():
        return section
    alive, dead = np.flatnonzero(is_alive), np.flatnonzero(~is_alive)
    filled = section.copy()
    filled[dead] = interpolate(dead, alive, section[alive])
    return filled


def spread_traces(section: Array, count: int) -> Array:
    """At most `count` live traces, evenly spaced."""
    alive = np.flatnonzero(section.any(axis=1))
    picks = np.linspace(0, len(alive) - 1, min(count, len(alive))).round().astype(int)
    return section[alive[picks]]


def spread_runs(section: Array, count: int, length: int) -> Array:
    """At most `count` runs of `length` neighbouring live traces, evenly spaced, as one section."""
    alive = np.flatnonzero(section.any(axis=1))
    if len(alive) <= count * length:
        return section[alive]
    starts = np.linspace(0, len(alive) - length, count).round().astype(int)
    return section[alive[np.add.outer(starts, np.arange(length)).ravel()]]


def remove_means(section: Array) -> Array:
    """Each trace less the mean of its live samples."""
    starts, stops = live_spans(section)
    counts = (stops - starts).clip(min=1).astype(section.dtype)
    return restore_mutes(section - (section.sum(axis=1) / counts)[:, None], section)
