"""Small geology of a known shape, and the plots of a stack in which it is planted.

A plot is a small cube, ``(n_along, n_across, n_times)``. A feature is cut across along the second
axis. On a line, the first axis has one trace.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.signal.windows import tukey

from seisest._core.traces import Traces, as_rows
from seisest.dsp import TINY, Array
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.denoising.along_beds import local_dips, mean_along_beds

MIN_WIDTH = 24
MIN_PERIODS = 4
_LINE_WIDTH, _CUBE_WIDTH = 48, 32
_N_PERIODS = 6
# Migration blurs every edge by about this many traces.
_BLUR = 0.7
# In periods per trace. The beds' dip is limited to it, so that a feature stays in its plot.
_STEEP_DIP = 0.15


@dataclass(frozen=True)
class Plot:
    rows: Array
    times: slice
    data: Array
    """The samples there, without their mean."""
    live: Array
    period: float

    @cached_property
    def level(self) -> float:
        return float(np.sqrt(np.mean(np.square(self.data[self.live], dtype=np.float64))))

    @cached_property
    def beds(self) -> Array:
        """At the scale of unit rms, and nearly without noise, which a fault would not move."""
        return mean_along_beds(self.data / self.level, 2, self.period)

    @cached_property
    def dip(self) -> float:
        """In periods per trace."""
        dips = local_dips(self.beds[len(self.beds) // 2][None], self.period) / self.period
        return float(np.median(dips).clip(-_STEEP_DIP, _STEEP_DIP))

    @cached_property
    def axes(self) -> tuple[Array, ...]:
        """From the middle: traces along, traces across, and periods down."""
        along, across, down = (np.arange(n, dtype=np.float32) - n // 2 for n in self.data.shape)
        return along[:, None, None], across[:, None], down / np.float32(self.period)

    @cached_property
    def taper(self) -> Array:
        along, across, down = (tukey(n + 2, 0.25)[1:-1] for n in self.data.shape)
        return (along[:, None, None] * across[:, None] * down * self.live).astype(np.float32)

    def continuous_bed(self) -> Array:
        return self.taper * self._reflection(self.dip * self.axes[1])

    def channel(self, width: float, amplitude: float) -> Array:
        """In a cube it meanders."""
        along, across, _ = self.axes
        outline = _blurred(across - 4 * np.sin(along / 5), width)
        return amplitude * outline * self._reflection(self.dip * across)

    def fault(self, width: float, throw: float) -> Array:
        """The beds step down over `width` traces, and return towards the plot's sides."""
        across = self.axes[1]
        step = ((across + 0.5) / width).clip(-0.5, 0.5)
        return self._shifted(throw * step * np.cos(np.pi * (across + 0.5) / across.size) ** 2)

    def pockmark(self, width: float, depth: float) -> Array:
        along, across, _ = self.axes
        return self._shifted(depth * np.exp(-((2 * np.hypot(along, across) / width) ** 2)))

    def clinoforms(self, width: float, amplitude: float) -> Array:
        """Two fronts, each of which falls by three periods over about `width` traces."""
        fronts = ((self.axes[1] - shift * width) / width for shift in (-0.4, 0.4))
        reflections = (np.exp(-2 * x**2) * self._reflection(1.5 * np.tanh(2 * x)) for x in fronts)
        return amplitude * np.add(*reflections)

    def crossing_event(self, width: float, amplitude: float) -> Array:
        across, dip = self.axes[1], self.dip - np.copysign(_STEEP_DIP, self.dip)
        return amplitude * _blurred(across, width) * self._reflection(dip * across)

    def flat_spot(self, width: float, amplitude: float) -> Array:
        return amplitude * self._disc(width) * self._reflection(0)

    def amplitude_anomaly(self, width: float, amplitude: float) -> Array:
        return amplitude * self._disc(width) * self._reflection(self.dip * self.axes[1])

    def _disc(self, width: float) -> Array:
        along, across, _ = self.axes
        return _blurred(np.copysign(np.hypot(along, across), across), width)

    def _reflection(self, time: Array | float) -> Array:
        """Ricker's wavelet, at `time` periods below the middle."""
        squares = np.square(np.pi * (self.axes[2] - time), dtype=np.float32).clip(max=50)
        return (1 - 2 * squares) * np.exp(-squares)

    def _shifted(self, periods: Array) -> Array:
        """What a delay of the beds adds to the data."""
        n_times = self.data.shape[2]
        delays = np.exp(-2j * np.pi * np.fft.rfftfreq(2 * n_times) * self.period * periods)
        spectra = np.fft.rfft(self.beds, 2 * n_times) * (delays - 1)
        return np.fft.irfft(spectra)[..., :n_times]


def _blurred(distance: Array, width: float) -> Array:
    """1 on the `width` traces around the distance 0."""
    outline = (-width / 2 <= distance) & (distance < width / 2)
    return gaussian_filter(outline.astype(np.float32), _BLUR, axes=(-3, -2)[-outline.ndim + 1 :])


class Feature(NamedTuple):
    name: str
    size: int
    strength: float

    def in_plot(self, plot: Plot) -> Array:
        """What is added to the plot's data, at the scale of unit rms."""
        return plot.taper * _KINDS[self.name][0](plot, self.size, self.strength)

    def part_that_counts(self, change: Array) -> Array:
        """Of a fault that is its step: the beds on either side survive any smoothing."""
        if self.name != "fault":
            return change
        middle = change.shape[1] // 2
        return change[:, middle + self.size // 2] - change[:, middle - 1 - self.size // 2]


# Each kind's shape, its sizes in traces, and its strengths.
_KINDS: dict[str, tuple[Callable[[Plot, float, float], Array], list[int], list[float]]] = {
    "channel": (Plot.channel, [3, 7], [1, 2]),
    "fault": (Plot.fault, [1, 3], [0.125, 0.25]),
    "pockmark": (Plot.pockmark, [5, 9], [0.125, 0.25]),
    "clinoforms": (Plot.clinoforms, [12, 20], [1, 2]),
    "crossing event": (Plot.crossing_event, [13, 23], [1, 2]),
    "flat spot": (Plot.flat_spot, [13, 23], [1, 2]),
    "amplitude anomaly": (Plot.amplitude_anomaly, [11, 21], [0.5, 1]),
}
FEATURES = [
    Feature(name, size, strength)
    for name, (_, sizes, strengths) in _KINDS.items()
    for size, strength in product(sizes, strengths)
]
FAINTEST = [Feature(name, sizes[0], strengths[0]) for name, (_, sizes, strengths) in _KINDS.items()]


def choose_plots(traces: Traces, period: float, count: int, rng: np.random.Generator) -> list[Plot]:
    """Up to `count` plots that do not overlap, where the traces are live and hold beds."""
    samples, n_times = traces.samples, traces.samples.shape[1]
    if n_times < MIN_PERIODS * period:
        return []
    spans = _cuts(n_times, max(round(_N_PERIODS * period), 8), rng)
    places = list(product(_patches(traces, rng), spans))
    is_live, plots = live_mask(samples), list[Plot]()
    for rows, times in (places[number] for number in rng.permutation(len(places))):
        live = is_live[rows, times] & (rows >= 0)[..., None]
        data = samples[rows, times] * live
        data = (data - data.mean(axis=2, keepdims=True)) * live
        if live.mean() > 0.6 and data.any():
            plots.append(Plot(rows, times, data, live, period))
        if len(plots) == count:
            break
    # Water and basement hold noise alone, which says nothing of what happens among the beds.
    powers = np.array([np.mean(np.square(as_rows(plot.beds))) for plot in plots])
    least = np.quantile(powers, 0.75) / 2 if plots else TINY
    return [plot for plot, power in zip(plots, powers, strict=True) if power >= least]


def _patches(traces: Traces, rng: np.random.Generator) -> list[Array]:
    """The rows under each plot."""
    geometry, grids = (
        traces.geometry,
        [rows[None] for rows in traces.geometry.lines or traces.groups],
    )
    if geometry.bins and geometry.grid:
        rows = geometry.bins.rows
        grids = [rows.T if rows.shape[1] < min(len(rows), _CUBE_WIDTH) else rows]
    width = _CUBE_WIDTH if geometry.grid else _LINE_WIDTH
    return [
        grid[cut]
        for grid in grids
        if grid.shape[1] >= MIN_WIDTH
        for cut in product(*(_cuts(n, width, rng) for n in grid.shape))
    ]


def _cuts(length: int, width: int, rng: np.random.Generator) -> list[slice]:
    width = min(width, length)
    first = int(rng.integers(length % width + 1))
    return [slice(at, at + width) for at in range(first, length - width + 1, width)]
