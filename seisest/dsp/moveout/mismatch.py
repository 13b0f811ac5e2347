"""How late each trace of a line is against the other traces of its gather.

The delay is read from the phase in narrow complex bands. A band counts by its present coherence, so
the low bands lead, and the high ones join as the traces align. Times are in samples.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from scipy import fft
from scipy.ndimage import gaussian_filter

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.compiler import compiled
from seisest.dsp.moveout.gathers import GatherLine, balance

_BANDS_PER_OCTAVE = 1.5
# The bands' centres, in dominant frequencies.
_CENTRES = 2.0 ** (np.arange(-2, 4) / _BANDS_PER_OCTAVE)
# A band without its carrier changes slowly, so three samples in a period can be interpolated.
_SAMPLES_PER_PERIOD = 3
_BALANCE_PERIODS = 2
# No band is trusted more than this, since the moveout's formula is not exact.
_MAX_COHERENCE = 0.6
# Coherence is averaged over Gaussians of this many gathers and knots.
_SMOOTHING = 2, 1
_TURNS = np.exp(2j * np.pi * np.arange(1024) / 1024).astype(np.complex64)


class Delays(NamedTuple):
    weighted: Array
    """Each delay times its weight."""
    weights: Array
    """The inverse of each delay's variance."""


@dataclass
class _Band:
    frequency: float
    step: float
    values: Array
    """Balanced, and without the carrier."""
    trends: Array
    """For each gather and knot: 0 if amplitudes are constant, and 90 degrees if they reverse."""


@dataclass(frozen=True)
class Mismatch:
    line: GatherLine
    knots: Array
    """Evenly spaced zero-offset times."""
    bands: list[_Band]
    max_stretch: float
    follows_amplitudes: bool
    """Whether amplitudes may change linearly with offset, also in sign."""

    @classmethod
    def of(
        cls, line: GatherLine, knots: Array, period: float, max_stretch: float, follows: bool
    ) -> Self:
        shape = len(line.places), len(knots)
        bands = [_Band(*band, np.zeros(shape)) for band in _split(line, period)]
        return cls(line, knots, bands, max_stretch, follows)

    def measure(self, logs: Array, etas: Array, statics: Array) -> tuple[Delays, Delays]:
        """Under this moveout, which is given for each gather and knot, and these traces' delays.

        The first result is ``(n_gathers, fold, n_knots)``. The second has the delay of each inner
        gather's stack against the stacks beside it.
        """
        line = self.line
        traces = Delays(*np.zeros((2, *line.slots.shape, len(self.knots)), np.float32))
        stacks = Delays(*np.zeros((2, max(len(logs) - 2, 0))))
        records = line.slots, line.distances, np.array(line.spans, float), line.start - statics
        for band in self.bands:
            times = np.arange(
                self.knots[0] + 0.5 / band.frequency, self.knots[-1], 1 / band.frequency
            )
            places = np.interp(times, self.knots, np.arange(len(self.knots)))
            moveout: tuple[Any, ...] = (
                times,
                places,
                logs,
                etas,
                band.trends,
                float(self.max_stretch),
            )
            matches, sums, stack = _compare(
                band.values, band.frequency, band.step, *records, *moveout
            )
            possible, _, both, lead = (gaussian_filter(each, _SMOOTHING) for each in sums)
            matched = gaussian_filter(matches.real.sum(axis=1), _SMOOTHING)
            coherence = (matched / (possible + TINY)).clip(0, _MAX_COHERENCE)
            # The Gaussian likelihood of a signal that the traces share.
            weights = coherence / (1 - coherence) / (1 + coherence * sums[0] / (sums[1] + TINY))
            _add_phases(traces, matches * weights[:, None].astype(np.float32), band.frequency)
            beside = stack[1:-1] * (stack[:-2] + stack[2:]).conj()
            nearest = weights[1:-1, places.round().astype(int)]
            _add_phases(stacks, (nearest * beside).sum(axis=1), band.frequency)
            if self.follows_amplitudes:
                band.trends = np.arctan2(both, lead) / 2
        return traces, stacks


def _add_phases(delays: Delays, products: Array, frequency: float) -> None:
    angular = 2 * np.pi * float(frequency)
    delays.weighted[:] -= angular * products.imag
    delays.weights[:] += angular**2 * np.abs(products)


def _split(line: GatherLine, period: float) -> Iterator[tuple[float, float, Array]]:
    """Each band's frequency, sample interval and values."""
    n_fft = fft.next_fast_len(line.samples.shape[1] + round(8 * period), real=True)
    spectra = fft.rfft(line.balanced(_BALANCE_PERIODS * period), n_fft)
    for centre in _CENTRES[0.8 * NYQUIST * period > _CENTRES] * n_fft / period:
        middle, size = round(centre), fft.next_fast_len(round(_SAMPLES_PER_PERIOD * centre) + 1)
        octaves = _BANDS_PER_OCTAVE * np.log2(np.arange(spectra.shape[1]) / middle + TINY)
        bins = np.flatnonzero(np.abs(octaves) < 1)
        shifted = np.zeros((len(spectra), size), np.complex64)
        shifted[:, bins - middle] = spectra[:, bins] * np.cos(np.pi / 2 * octaves[bins])
        # Real and imaginary parts alternate, so each span counts twice.
        starts, stops = (2 * np.ceil(end * size / n_fft).astype(int) for end in line.spans)
        width = round(2 * _BALANCE_PERIODS * period * size / n_fft)
        parts = balance(fft.ifft(shifted).view(np.float32)[None], starts, stops, width)
        yield middle / n_fft, n_fft / size, parts[0].view(np.complex64)


@compiled
def _compare(
    values: Array,
    frequency: float,
    step: float,
    slots: Array,
    distances: Array,
    spans: Array,
    starts: Array,
    times: Array,
    places: Array,
    logs: Array,
    etas: Array,
    trends: Array,
    max_stretch: float,
) -> tuple[Array, Array, Array]:
    """One band of all gathers, at zero-offset `times`, which lie at `places` among the knots.

    At the knots, it gives each trace's product with the others' stack, and four sums for each
    gather: the most that those products could add up to, the energy, and two that give the trend.
    The stacks come last.
    """
    n_gathers, fold = slots.shape
    matches = np.zeros((n_gathers, fold, logs.shape[1]), np.complex64)
    sums = np.zeros((4, n_gathers, logs.shape[1]))
    stacks = np.zeros((n_gathers, len(times)), np.complex64)
    flat, live = np.empty(fold, np.complex64), np.empty(fold, np.int64)
    for gather in range(n_gathers):
        for index, time in enumerate(times):
            knot = int(places[index])
            share = places[index] - knot
            slowness = np.exp(
                -2 * (logs[gather, knot] * (1 - share) + logs[gather, knot + 1] * share)
            )
            eta = etas[gather, knot] * (1 - share) + etas[gather, knot + 1] * share
            count, energy, plain, moment, mean, square = 0, 0.0, 0j, 0j, 0.0, 0.0
            for slot, row in enumerate(slots[gather]):
                if row < 0:
                    break
                x = distances[row]
                q = x * x * slowness
                arrival = np.sqrt(time**2 + q - 2 * eta * q * q / (time**2 + (1 + 2 * eta) * q))
                sample = arrival - starts[row]
                if (
                    arrival <= (1 + max_stretch) * time
                    and spans[0, row] <= sample < spans[1, row] - 1
                ):
                    left = int(sample / step)
                    value = values[row, left]
                    value += np.float32(sample / step - left) * (values[row, left + 1] - value)
                    value *= _TURNS[int(sample * frequency * 1024 + 0.5) & 1023]
                    flat[count], live[count] = value, slot
                    count, energy = count + 1, energy + value.real**2 + value.imag**2
                    plain, moment = plain + value, moment + x * value
                    mean, square = mean + x, square + x * x
            if count < 2:
                continue
            mean /= count
            spread = np.sqrt(max(square / count - mean**2, 0.0)) + 1e-6 * mean + 1e-30
            sloped = (moment - mean * plain) / spread
            angle = trends[gather, int(places[index] + 0.5)]
            level, slope = np.cos(angle), np.sin(angle)
            stack = stacks[gather, index] = level * plain + slope * sloped
            for k in range(count):
                x = distances[slots[gather, live[k]]]
                scaled = flat[k] * (level + slope * (x - mean) / spread)
                product = scaled * (stack - scaled).conjugate()
                matches[gather, live[k], knot] += (1 - share) * product
                matches[gather, live[k], knot + 1] += share * product
            both = 2 * (plain * sloped.conjugate()).real
            lead = plain.real**2 + plain.imag**2 - sloped.real**2 - sloped.imag**2
            for number, total in enumerate(((count - 1) * energy, energy, both, lead)):
                sums[number, gather, knot] += (1 - share) * total
                sums[number, gather, knot + 1] += share * total
    return matches, sums, stacks
