"""Circular filters for a solver that applies them again and again.

The traces are held in panels, ``(n_panels, n_times, n_traces)``. In single precision a panel's 32
traces are the real and imaginary parts of 16 lanes, and go through one FFT. A filter needs its
frequencies in no particular order, so they are never sorted.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.core.lanes import N_LANES, lanes_of, load, store, times_i

PanelFilter = Callable[[Array], Array]

PANEL_TRACES = 2 * N_LANES
# A length is one of these times a power of 4.
_REMAINDERS = 3, 4, 5, 6, 8, 10


def fast_length(n_times: int) -> int:
    """The next length that `filtering` takes."""
    lengths = (rest * 4**power for rest in _REMAINDERS for power in range(1, 16))
    return min(length for length in lengths if length >= n_times)


def as_panels(traces: Array, n_times: int) -> Array:
    """With zeros after the traces' ends, and after the last trace."""
    width = PANEL_TRACES if traces.dtype == np.float32 else max(len(traces), 1)
    panels = np.zeros((-(-len(traces) // width), n_times, width), traces.dtype)
    for number, panel in enumerate(panels):
        part = traces[number * width :][:width]
        panel[: traces.shape[1], : len(part)] = part.T
    return panels


def as_traces(panels: Array, n_traces: int) -> Array:
    return panels.swapaxes(1, 2).reshape(-1, panels.shape[1])[:n_traces]


def filtering(response: Array) -> PanelFilter:
    """The filter of panels that has this one-sided response, at the response's precision."""
    if response.real.dtype != np.float32:
        return lambda panels: fft.irfft(fft.rfft(panels, axis=1) * response[:, None], axis=1)
    n_times = 2 * (len(response) - 1)
    order, twiddles = _plan(n_times)
    gains = np.concatenate([response, response[-2:0:-1].conj()])[order]
    impulses = np.tile(fft.ifft(gains) / len(gains), 2).astype(np.complex64)
    return lambda panels: _filter(panels, impulses, twiddles)


@cache
def _plan(n_times: int) -> tuple[Array, Array]:
    """The frequencies of each short run that the stages leave, and the twiddle factors."""
    rest, n_stages = n_times, 0
    while rest not in _REMAINDERS:
        rest, n_stages = rest // 4, n_stages + 1
    order = np.arange(n_times).reshape(rest, *[4] * n_stages).T.reshape(-1, rest)
    turns = np.outer(np.arange(n_times // 4), np.arange(4)) / n_times
    return order, np.exp(-2j * np.pi * turns).astype(np.complex64)


@compiled
def _filter(panels: Array, impulses: Array, twiddles: Array) -> Array:
    """Decimation in frequency (Gentleman and Sande, 1966) down to short runs, a circular
    convolution of each run with its own impulse, and the same stages back."""
    n_times, rest = panels.shape[1], impulses.shape[1] // 2
    results, waves = np.empty_like(panels), np.empty_like(panels[0])
    for number in range(len(panels)):
        source, result, span = panels[number], results[number], n_times
        while span > rest:
            span //= 4
            _split(source, waves, span, twiddles)
            source = waves
        for run in range(len(impulses)):
            for t in range(rest):
                total = lanes_of(0j)
                for other in range(rest):
                    total += impulses[run, rest + t - other] * load(waves, (run * rest + other,))
                store(result, (run * rest + t,), total)
        while span < n_times:
            _join(result, span, twiddles)
            span *= 4
    return results


@compiled
def _split(source: Array, waves: Array, span: int, twiddles: Array) -> None:
    step = len(twiddles) // span
    for first in range(0, len(waves), 4 * span):
        for offset in range(span):
            t, k = first + offset, offset * step
            a, b = load(source, (t,)), load(source, (t + span,))
            c, d = load(source, (t + 2 * span,)), load(source, (t + 3 * span,))
            turned = times_i(b - d)
            store(waves, (t,), (a + c) + (b + d))
            store(waves, (t + span,), ((a - c) - turned) * twiddles[k, 1])
            store(waves, (t + 2 * span,), ((a + c) - (b + d)) * twiddles[k, 2])
            store(waves, (t + 3 * span,), ((a - c) + turned) * twiddles[k, 3])


@compiled
def _join(waves: Array, span: int, twiddles: Array) -> None:
    """Undo `_split`, but for a factor of 4."""
    step = len(twiddles) // span
    for first in range(0, len(waves), 4 * span):
        for offset in range(span):
            t, k = first + offset, offset * step
            a = load(waves, (t,))
            b = load(waves, (t + span,)) * twiddles[k, 1].conjugate()
            c = load(waves, (t + 2 * span,)) * twiddles[k, 2].conjugate()
            d = load(waves, (t + 3 * span,)) * twiddles[k, 3].conjugate()
            turned = times_i(b - d)
            store(waves, (t,), (a + c) + (b + d))
            store(waves, (t + span,), (a - c) + turned)
            store(waves, (t + 2 * span,), (a + c) - (b + d))
            store(waves, (t + 3 * span,), (a - c) - turned)
