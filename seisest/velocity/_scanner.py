"""The steps of a multiscale velocity scan. Times are in samples, and velocities per sample."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisest.dsp import Array
from seisest.dsp.bands import split_bands
from seisest.dsp.gathers import balance, coherent_period, independent_samples
from seisest.dsp.interpolation import interpolate
from seisest.dsp.moveout import arrival_samples, nearest_samples
from seisest.dsp.mutes import live_rms, live_spans, remove_means
from seisest.dsp.picking import Picker
from seisest.dsp.semblance import Scan

# More bands than this cost a second pass, and the finest hold only noise.
_MAX_BANDS = 6
# Traces enough to measure how broad a band is.
_N_SAMPLE_TRACES = 8
# Amplitudes are balanced over this many periods of the lowest band's top, on either side.
_BALANCE_PERIODS = 2
# Learned weights favour the signal's band, so outputs this dense per period lose nothing.
_OUTPUTS_PER_PERIOD = 6
# A survey's step in log velocity, and the factor by which the range that it finds is widened.
_SURVEY_SPACING, _RANGE_MARGIN = 0.05, 1.35
_MAX_SURVEY_STEP = 3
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
        # Until the survey is done, the period may be the ground roll's.
        step = min(output_step(self.period), _MAX_SURVEY_STEP)
        half_window = round(self.scan.half_window * self.scan.step / step)
        scan = replace(
            self.scan, fits_gradient=False, is_unbiased=True, step=step, half_window=half_window
        )
        scout = replace(self, scan=scan, n_levels=auto_level(self.period, is_learned=True))
        slowest, fastest = limits or self._resolvable(gather)
        count = 2 + int(np.log(fastest / slowest) / _SURVEY_SPACING)
        velocities = np.geomspace(slowest, fastest, count)
        analysis = Analysis(scout, gather, velocities)
        # A reversal of polarity would cancel, so for AB the near and far traces are summed apart.
        distances = np.abs(scan.offsets)[:, None]
        is_near = distances <= np.median(distances)
        sides = [is_near, ~is_near] if self.scan.fits_gradient else []
        parts = [replace(analysis, gather=side * gather) for side in sides] or [analysis]
        spectrum = np.mean([part.pilot_spectrum() for part in parts], axis=0)
        rows = analysis.picker.pick(spectrum)
        picks = np.interp(rows, np.arange(count), velocities)

        strength = along(spectrum, rows).clip(min=0) ** 2 + 1e-12
        tails = [_RANGE_TAIL, 1 - _RANGE_TAIL]
        low, high = np.quantile(picks, tails, weights=strength, method="inverted_cdf")
        period = self.period
        if strength.max() > 1e-6:
            arrivals = arrival_samples(
                scan.offsets, analysis.expand(picks), scan.start, scan.max_stretch
            )
            period = coherent_period(
                np.hstack([nearest_samples(p.traces, arrivals) for p in parts])
            )
        return Survey(low / _RANGE_MARGIN, high * _RANGE_MARGIN, period, analysis)

    def _resolvable(self, gather: Array) -> tuple[float, float]:
        """From too slow to reach the far trace, to too fast to move it by a quarter period."""
        distances = np.abs(self.scan.offsets)
        far = distances[gather.any(axis=1)].max(initial=0) or distances.max()
        duration = max(self.scan.start + gather.shape[1], self.period)
        return far / (1.5 * duration), far * np.sqrt(20 / (duration * self.period))


@dataclass(frozen=True)
class Survey:
    """The velocities that bracket a gather's coherent events, and those events' period."""

    slowest: float
    fastest: float
    period: float
    analysis: "Analysis"


@dataclass(frozen=True)
class Analysis:
    """One gather under one scanner. Each result is worked out when first asked for."""

    scanner: Scanner
    gather: Array
    velocities: Array
    earlier: "Analysis | None" = None
    """Of the same gather; its bands are used if they are the same."""

    @cached_property
    def spectra(self) -> Array:
        return self.scanner.scan(self._bands, self._spans, self.velocities)

    @property
    def picker(self) -> Picker:
        return Picker(
            self.scanner.period / self.scanner.scan.step,
            float(np.log(self.velocities[1] / self.velocities[0])),
        )

    @cached_property
    def traces(self) -> Array:
        if self.earlier:
            return self.earlier.traces
        # A constant bias is perfectly coherent at every velocity.
        return remove_means((self.gather / live_rms(self.gather)).astype(np.float32))

    def expand(self, values: Array) -> Array:
        """From the scan's outputs, on the last axis, to every sample."""
        step = self.scanner.scan.step
        if step == 1:
            return values
        knots = step * np.arange(values.shape[-1])
        return interpolate(
            np.arange(self.gather.shape[1]), knots, values.reshape(-1, len(knots)).T
        ).T.reshape(*values.shape[:-1], -1)

    def flat_spectra(self) -> Array:
        """The coherence with no moveout."""
        return self.scanner.scan(self._bands, self._spans, np.array([np.inf]))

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
    def _spans(self) -> tuple[Array, Array]:
        return live_spans(self.gather)

    @cached_property
    def _bands(self) -> Array:
        n_levels, is_learned = self.scanner.n_levels, self.scanner.scan.is_unbiased
        if n_levels == 0:
            return self.traces[None]
        if self.earlier and is_learned and self.earlier.scanner.n_levels == n_levels:
            return self.earlier._bands
        bands = split_bands(
            self.traces, self.scanner.scaling_filter, n_levels, _MAX_BANDS if is_learned else None
        )
        if is_learned:
            return balance(
                bands, *self._spans, min(_BALANCE_PERIODS * 2 ** (n_levels + 1), bands.shape[2])
            )
        return np.ascontiguousarray(bands)

    @cached_property
    def _counts(self) -> Array:
        scan = self.scanner.scan
        alive = np.flatnonzero(self._spans[1])
        few = self._bands[:, alive[:: max(1, len(alive) // _N_SAMPLE_TRACES)]]
        return independent_samples(few, (2 * scan.half_window + 1) * scan.step, scan.step)


def output_step(period: float) -> int:
    return max(1, int(period / _OUTPUTS_PER_PERIOD))


def auto_level(period: float, is_learned: bool) -> int:
    """Learned weights can reach two octaves below the signal. Equal ones must stop above it."""
    return max(1, round(np.log2(period)) + (1 if is_learned else -1))


def combine(spectra: Array, weights: Array) -> Array:
    return np.einsum("b,bvt->vt", weights.astype(spectra.dtype), spectra)


def along(spectra: Array, rows: Array) -> Array:
    """The values on a path, at its nearest rows."""
    nearest = rows.round().astype(int).clip(0, spectra.shape[-2] - 1)
    return spectra[..., nearest, np.arange(len(rows))]
