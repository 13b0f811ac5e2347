"""Which samples hold data: all but dead traces and the runs of zeros at a trace's ends."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import maximum_filter1d

from seisest.dsp import Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.interpolation import interpolate

_SAMPLE_VALUES = 80_000
_MIN_SAMPLE_TRACES = 48
_RUN_TRACES = 8
# A filter's rounding in a mute stays below this share of the loudest trace.
_FAINT = 1e-4
# The loudest trace's level is its peak over this many samples, which bridge its zero crossings.
_FAINT_REACH = 15


def live_spans(section: Array) -> tuple[Array, Array]:
    """The start and stop of each trace's live samples; both are 0 on a dead trace."""
    n_traces, n_times = section.shape
    rows = np.arange(n_traces)
    starts = np.zeros(n_traces, np.intp)
    stops = np.full(n_traces, n_times)
    # Most mutes are short, so the ends are searched before whole traces are.
    for reach in n_times // 8 + 1, n_times:
        late = np.flatnonzero(section[rows, starts] == 0)
        starts[late] = (section[late, :reach] != 0).argmax(axis=1)
        early = np.flatnonzero(section[rows, stops - 1] == 0)
        stops[early] = n_times - (section[early, -reach:] != 0)[:, ::-1].argmax(axis=1)
    return starts, np.where(section[rows, starts] == 0, 0, stops)


def live_mask(section: Array) -> Array:
    """True from the first to the last non-zero sample of each trace."""
    starts, stops = live_spans(section)
    # Copying windows of a step is many times faster than comparing each sample's time.
    n_times = section.shape[1]
    steps = sliding_window_view(np.arange(2 * n_times) >= n_times, n_times)
    return steps[n_times - starts] > steps[n_times - stops]


def restore_mutes(output: Array, section: Array) -> Array:
    """A copy of `output` in the section's dtype, zero wherever the section is not live."""
    restored = np.array(output, dtype=section.dtype, order="C")
    if not (section[:, 0].all() and section[:, -1].all()):
        np.copyto(restored, 0, where=~live_mask(section))
    return restored


def without_faint_mutes(gather: Array) -> Array:
    """With zeros where a trace's ends are negligible beside the other traces at their times."""
    sizes = np.abs(gather)
    loudest = maximum_filter1d(sizes.max(axis=0), _FAINT_REACH)
    return restore_mutes(gather, np.where(sizes > _FAINT * loudest, gather, 0))


def alive_traces(section: Array) -> Array:
    """Whether each trace has any live sample."""
    alive = section[:, section.shape[1] // 2] != 0
    alive[~alive] = section[~alive].any(axis=1)
    return alive


def live_traces(section: Array) -> Array:
    """The section without its dead traces."""
    return section[alive_traces(section)]


def live_extent(section: Array) -> slice:
    """The traces from the first live one to the last."""
    alive = np.flatnonzero(alive_traces(section))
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
    is_alive = alive_traces(section)
    if is_alive.all() or not is_alive.any():
        return section
    alive, dead = np.flatnonzero(is_alive), np.flatnonzero(~is_alive)
    filled = section.copy()
    filled[dead] = interpolate(dead, alive, section[alive])
    return filled


def spread_traces(section: Array, count: int) -> Array:
    """At most `count` live traces, evenly spaced."""
    alive = np.flatnonzero(alive_traces(section))
    picks = np.linspace(0, len(alive) - 1, min(count, len(alive))).round().astype(int)
    return section[alive[picks]]


def rows_of_runs(section: Array, count: int, length: int) -> Array:
    """The rows of at most `count` evenly spaced runs of `length` neighbouring live traces."""
    alive = np.flatnonzero(alive_traces(section))
    if len(alive) <= count * length:
        return alive
    # In the middle of equal stretches, since a line's ends are seldom like the rest.
    starts = ((np.arange(count) + 0.5) * len(alive) / count - length / 2).astype(int)
    return alive[np.add.outer(starts, np.arange(length)).ravel()]


def sampled_rows(section: Array, length: int = _RUN_TRACES) -> Array:
    """Runs of live traces that stand for a section in a statistic. A small one is taken whole."""
    count = -(-max(_SAMPLE_VALUES // section.shape[1], _MIN_SAMPLE_TRACES) // length)
    return rows_of_runs(section, count, length)


def remove_means(section: Array) -> Array:
    """Each trace less the mean of its live samples."""
    starts, stops = live_spans(section)
    counts = (stops - starts).clip(min=1).astype(section.dtype)
    return restore_mutes(section - (section.sum(axis=1) / counts)[:, None], section)
