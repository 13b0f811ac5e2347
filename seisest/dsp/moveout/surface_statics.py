"""The delays of the shots and receivers of a land line, from no velocities at all.

1. Neighbouring receivers of one shot have nearly the same moveout, and so have neighbouring shots
   of one receiver. Their correlations show the steps between delays where no gather is coherent.
2. Velocities are picked, and each station goes to the lag that gives the most stack power.
3. Velocities are picked again, and refined together with the delays.

Times are in samples, and velocities in offset units per sample.

Ronen, J., and Claerbout, J. F., 1985. Surface-consistent residual statics estimation by stack-power
maximization. Geophysics, 50, 2759-2767.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import fft, linalg, sparse
from scipy.interpolate import BSpline
from scipy.ndimage import uniform_filter1d
from scipy.sparse.linalg import spsolve

from seisest.dsp import TINY, Array
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.spectra import centroid
from seisest.dsp.core.statics import delayed
from seisest.dsp.moveout.gathers import GatherLine, arrival_samples, nearest_samples
from seisest.dsp.moveout.refinement import Refined, StationDelays, refine

_MAX_STRETCH = 0.5
_N_NEIGHBOURS = 3
_MAX_LAG_PERIODS = 2.5
# Two neighbours match if their correlation peaks this many standard deviations above chance.
_MIN_MATCH = 4.0
# With a smaller share of matches, statics would only align noise.
_MIN_MATCHED_SHARE = 0.15
# In farthest offsets: smoother first delays may be structure, and are left to the refinement.
_SMOOTH = 0.7
# In farthest offsets: a parabola of this length trades exactly against velocity and structure.
_UNSEEN = 2.0
_BALANCE_PERIODS = 3
# Above this many dominant frequencies, the first two stages use nothing.
_TOP = 3.0


def station_delays(
    line: GatherLine, stations: Array, places: list[Array], pick: Callable[[GatherLine], Array]
) -> Refined | None:
    """Its delays are the shots', and then the receivers'; None if neighbours share nothing.

    `places` are the shots' and the receivers' along the line, in rising order. `stations` is
    ``(2, n_traces)``, and indexes them. `pick` gives a velocity for each gather and sample.
    """
    period = _period(line)
    delays = _from_neighbours(line, stations, period)
    if delays is None:
        return None
    of_traces = _stations_of_traces(stations)
    delays -= linalg.block_diag(*(_smooth([each], _SMOOTH * line.far) for each in places)) @ delays
    # Left free, it builds a false fold that stacks better. Only the parabola that shots and
    # receivers share is held: their difference can be measured.
    unseen = _smooth(places, _UNSEEN * line.far)

    def corrected() -> GatherLine:
        return replace(line, samples=delayed(line.samples, -(of_traces @ delays)))

    first = corrected()
    delays += _by_stack_power(first, pick(first), of_traces, period)
    delays -= unseen @ delays
    start = StationDelays(of_traces, delays, unseen)
    velocities = pick(corrected())
    return refine(line, velocities, max_stretch=_MAX_STRETCH, fits_eta=True, stations=start)


def textbook_delays(
    line: GatherLine, stations: Array, places: list[Array], pick: Callable[[GatherLine], Array]
) -> Refined:
    """The baseline for `station_delays`: three rounds of picking and stack power."""
    of_traces, period = _stations_of_traces(stations), _period(line)
    delays = np.zeros(sum(map(len, places)))
    for _ in range(3):
        corrected = replace(line, samples=delayed(line.samples, -(of_traces @ delays)))
        velocities = pick(corrected)
        delays += _by_stack_power(corrected, velocities, of_traces, period)
    return Refined(velocities, np.zeros_like(velocities), delays)


def _stations_of_traces(stations: Array) -> sparse.csr_array:
    columns = np.c_[stations[0], stations[0].max() + 1 + stations[1]].ravel()
    return sparse.csr_array((np.ones(len(columns)), columns, range(0, len(columns) + 1, 2)))


def _by_stack_power(
    line: GatherLine, velocities: Array, of_traces: sparse.csr_array, period: float
) -> Array:
    """Each station in turn goes to its best lag against the stacks, in three sweeps."""
    arrivals = arrival_samples(line.distances, velocities[line.gathers], line.start, _MAX_STRETCH)
    flat = nearest_samples(line.balanced(_BALANCE_PERIODS * period), arrivals)
    spectra, frequencies = _spectra(flat, period)
    lags, advances = _lags(1.5 * period, frequencies)
    gathers = line.gathers + 1
    stacks = np.zeros((gathers.max() + 2, len(frequencies)), spectra.dtype)
    np.add.at(stacks, gathers, spectra)
    members, delays = of_traces.T.tolil().rows, np.zeros(of_traces.shape[1])
    for station in np.tile(np.arange(len(delays)), 3):
        rows = members[station]
        own, at = spectra[rows], gathers[rows]
        stacks[at] -= own
        pilots = stacks[at] + (stacks[at - 1] + stacks[at + 1]) / 2
        best = ((own * pilots.conj()).sum(axis=0) @ advances).real.argmax()
        spectra[rows] = own * advances[:, best]
        stacks[at] += spectra[rows]
        delays[station] += lags[best]
    return delays


def _period(line: GatherLine) -> float:
    """Of balanced traces, so that ground roll and first arrivals do not set it."""
    few = line.balanced(line.samples.shape[1] / 16)[:: 1 + len(line.samples) // 64]
    power = np.mean(np.abs(fft.rfft(few)) ** 2, axis=0)
    power = (power - np.median(power[len(power) * 3 // 4 :])).clip(min=0)
    return 1 / max(centroid(fft.rfftfreq(few.shape[1]), power), 1 / few.shape[1])


def _spectra(traces: Array, period: float) -> tuple[Array, Array]:
    n_fft = fft.next_fast_len(traces.shape[1] + round(2 * _MAX_LAG_PERIODS * period), real=True)
    count = min(int(_TOP * n_fft / period), n_fft // 2) + 1
    return fft.rfft(traces, n_fft)[:, :count].copy(), np.arange(count) / n_fft


def _lags(reach: float, frequencies: Array) -> tuple[Array, Array]:
    """Zero comes first, so that it wins a tie. Also the factors that advance a spectrum by each."""
    lags = fft.ifftshift(np.linspace(-reach, reach, 121))
    return lags, np.exp(2j * np.pi * np.outer(frequencies, lags)).astype(np.complex64)


def _from_neighbours(line: GatherLine, stations: Array, period: float) -> Array | None:
    whitened = _whitened(line, period)
    n_times = whitened.shape[1]

    def correlations(velocity: float, own: Array, other: Array) -> Iterator[tuple[Array, Array]]:
        """For neighbours 1, 2 ... stations apart: each pair's best lag, and its significance."""
        arrivals = arrival_samples(line.distances, np.full(n_times, velocity), line.start, 0.25)
        spectra, frequencies = _spectra(nearest_samples(whitened, arrivals), period)
        lags, advances = _lags(_MAX_LAG_PERIODS * period, frequencies)
        table = np.full((other.max() + 1, own.max() + 1 + _N_NEIGHBOURS), -1)
        table[other, own] = np.arange(len(own))
        for step in range(1, _N_NEIGHBOURS + 1):
            rows = np.flatnonzero(table[other, own + step] >= 0)
            products = spectra[table[other[rows], own[rows] + step]] * spectra[rows].conj()
            entries = np.ones(len(rows), np.float32), (own[rows], np.arange(len(rows)))
            by_station = sparse.csr_array(entries, (own.max() + 1, len(rows)))
            chance = np.sqrt(by_station @ np.square(np.abs(products)).sum(axis=1) / 2) + TINY
            matches = ((by_station @ products) @ advances).real[:-step]
            yield lags[matches.argmax(axis=1)], matches.max(axis=1) / chance[:-step]

    # One constant velocity is enough: that at which neighbouring receivers match best.
    trials = line.far / (line.start + n_times) / np.geomspace(0.08, 0.9, 8)
    velocity = max(trials, key=lambda trial: next(correlations(trial, *stations[::-1]))[1].sum())
    pairs = [list(correlations(velocity, *order)) for order in (stations, stations[::-1])]
    heights = np.concatenate([heights for kind in pairs for _, heights in kind])
    if not len(heights) or np.mean(heights > _MIN_MATCH) < _MIN_MATCHED_SHARE:
        return None
    counts = stations.max(axis=1) + 1
    return np.concatenate([_integrated(*each, period) for each in zip(pairs, counts, strict=True)])


def _whitened(line: GatherLine, period: float) -> Array:
    """Whitening keeps ground roll and ringing from choosing the cycle."""
    n_times = line.samples.shape[1]
    n_fft = fft.next_fast_len(n_times + round(2 * period), real=True)
    spectra = fft.rfft(line.balanced(_BALANCE_PERIODS * period), n_fft)
    ratios = (fft.rfftfreq(n_fft) * period).astype(np.float32)
    power = uniform_filter1d(np.abs(spectra) ** 2, max(round(0.3 / ratios[1]), 1))
    spectra *= (
        ratios**2 * np.exp(-(ratios**2)) / np.sqrt(power.clip(min=1e-9 * power.max() + 1e-30))
    )
    return fft.irfft(spectra, n_fft)[:, :n_times] * live_mask(line.samples)


def _integrated(pairs: list[tuple[Array, Array]], count: int, period: float) -> Array:
    """The delays whose steps best agree with the lags. A skipped cycle is an outlier."""
    each = sparse.eye_array(count, format="csr")
    steps = range(1, len(pairs) + 1)
    rows = sparse.vstack([each[step:] - each[:-step] for step in steps], "csr")
    lags, heights = map(np.concatenate, zip(*pairs, strict=True))
    apart = np.repeat(steps, [len(pair[0]) for pair in pairs])
    weights = robust = (heights / _MIN_MATCH - 1).clip(0, 2) / apart
    for _ in range(20):
        weighted = rows.T * robust
        delays = spsolve((weighted @ rows + 1e-4 * each).tocsc(), weighted @ lags)
        robust = weights / (1 + np.square((rows @ delays - lags) / (0.1 * period)))
    return delays


def _smooth(kinds: list[Array], length: float) -> Array:
    """The projection of the stations' values on quadratic splines, in pieces of about `length`.

    Each kind of station counts equally, however many it has.
    """
    places = np.concatenate(kinds)
    weights = np.concatenate([np.full(len(kind), len(kind) ** -0.5) for kind in kinds])
    count = max(1, round(np.ptp(places) / length))
    edges = np.linspace(places.min(), places.max() + 1e-6 * length, count + 1)
    basis = BSpline.design_matrix(places, np.pad(edges, 2, "edge"), 2).toarray()
    return basis @ np.linalg.pinv(basis * weights[:, None]) * weights
