"""The steps of a multiscale velocity scan. Times are in samples, and velocities per sample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisest.dsp import Array
from seisest.dsp.bands import split_bands
from seisest.dsp.gathers import balance, coherent_period, independent_samples
from seisest.dsp.moveout import arrival_samples, nearest_samples
from seisest.dsp.mutes import live_mask, live_rms
from seisest.dsp.picking import Picker
from seisest.dsp.semblance import Scan

# More bands than this cost a second pass, and the finest hold only noise.
_MAX_BANDS = 6
# Traces enough to measure how broad a band is.
_N_SAMPLE_TRACES = 8
# Amplitudes are balanced over this many dominant periods on either side.
_BALANCE_PERIODS = 7.5
# A survey's step in log velocity, and the factor by which the range that it finds is widened.
_SURVEY_STEP, _RANGE_MARGIN = 0.05, 1.35
# The share of the coherence, at either end of the velocities, that the range may leave out.
_RANGE_TAIL = 0.03


@dataclass(frozen=True)
class Scanner:
    scan: Scan
    scaling_filter: Array
    n_levels: int
    period: float

    def survey(self, gather: Array, limits: tuple[float, float] | None) -> "Survey":
        """A coarse scan, by default of all velocities that the geometry can tell apart."""
        # The other measures read high at low fold, which would draw the path to slow velocities.
        scan = replace(self.scan, is_unbiased=True)
        scout = replace(self, scan=scan, n_levels=auto_level(self.period, is_learned=True))
        slowest, fastest = limits or self._resolvable(gather)
        count = 2 + int(np.log(fastest / slowest) / _SURVEY_STEP)
        velocities = np.geomspace(slowest, fastest, count)
        analysis = Analysis(scout, gather, velocities)
        spectrum = analysis.pilot_spectrum()
        if scan.fits_gradient:
            spectrum -= np.median(spectrum, axis=1, keepdims=True)
        rows = analysis.picker.pick(spectrum)
        picks = np.interp(rows, np.arange(count), velocities)

        strength = along(spectrum, rows).clip(min=0) ** 2 + 1e-12
        tails = [_RANGE_TAIL, 1 - _RANGE_TAIL]
        low, high = np.quantile(picks, tails, weights=strength, method="inverted_cdf")
        period = self.period
        # A reversal of polarity cancels in the stack that the coherent period comes from.
        if not scan.fits_gradient and strength.max() > 1e-6:
            arrivals = arrival_samples(scan.offsets, picks, scan.start, scan.max_stretch)
            period = coherent_period(nearest_samples(gather / live_rms(gather), arrivals))
        return Survey(low / _RANGE_MARGIN, high * _RANGE_MARGIN, period)

    def _resolvable(self, gather: Array) -> tuple[float, float]:
        """From where the stretch mute leaves few traces to where moveout is a quarter period."""
        distances = np.abs(self.scan.offsets)
        far = distances[gather.any(axis=1)].max(initial=0) or distances.max()
        duration = max(self.scan.start + gather.shape[1], self.period)
        return far / (3 * duration), far * np.sqrt(20 / (duration * self.period))


@dataclass(frozen=True)
class Survey:
    """The velocities that bracket a gather's coherent events, and those events' period."""

    slowest: float
    fastest: float
    period: float


@dataclass(frozen=True)
class Analysis:
    """One gather under one scanner. Each result is worked out when first asked for."""

    scanner: Scanner
    gather: Array
    velocities: Array

    @cached_property
    def spectra(self) -> Array:
        return self.scanner.scan(self._bands, self._live, self.velocities)

    @property
    def picker(self) -> Picker:
        return Picker(self.scanner.period, float(np.log(self.velocities[1] / self.velocities[0])))

    def flat_spectra(self) -> Array:
        """The coherence with no moveout."""
        return self.scanner.scan(self._bands, self._live, np.array([np.inf]))

    def pilot_spectrum(self) -> Array:
        """The sum in which noise counts equally from every band."""
        return combine(self.spectra, np.sqrt(self._counts))

    def learn_weights(self) -> Array:
        """Weigh each band by its coherence along a pilot path, over that coherence's variance."""
        if not self.scanner.scan.is_unbiased:
            return np.full(len(self._bands), 1 / len(self._bands))
        coherence = along(self.spectra, self.picker.pick(self.pilot_spectrum())).mean(axis=-1)
        if self.scanner.scan.fits_gradient:
            coherence -= np.median(self.spectra[:, ::4, ::4], axis=1).mean(axis=-1)
        weights = coherence.clip(min=0) * self._counts
        return weights / weights.sum() if weights.any() else self._counts / self._counts.sum()

    @cached_property
    def _live(self) -> Array:
        return live_mask(self.gather)

    @cached_property
    def _bands(self) -> Array:
        scanner, traces = self.scanner, (self.gather / live_rms(self.gather)).astype(np.float32)
        if scanner.n_levels == 0:
            return traces[None]
        n_bands = _MAX_BANDS if scanner.scan.is_unbiased else None
        bands = self._live * split_bands(traces, scanner.scaling_filter, scanner.n_levels, n_bands)
        if scanner.scan.is_unbiased:
            return balance(bands, self._live, round(_BALANCE_PERIODS * scanner.period))
        return bands

    @cached_property
    def _counts(self) -> Array:
        alive = np.flatnonzero(self._live.any(axis=1))
        few = self._bands[:, alive[:: max(1, len(alive) // _N_SAMPLE_TRACES)]]
        return independent_samples(few, 2 * self.scanner.scan.half_window + 1)


def auto_level(period: float, is_learned: bool) -> int:
    """Learned weights can reach two octaves below the signal. Equal ones must stop above it."""
    return max(1, round(np.log2(period)) + (1 if is_learned else -1))


def combine(spectra: Array, weights: Array) -> Array:
    return np.einsum("b,bvt->vt", weights.astype(spectra.dtype), spectra)


def along(spectra: Array, rows: Array) -> Array:
    """The values on a path, at its nearest rows."""
    nearest = rows.round().astype(int).clip(0, spectra.shape[-2] - 1)
    return spectra[..., nearest, np.arange(len(rows))]
