"""Random recordings of a random earth: wavelets, noise and gaps. Times are in samples."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from features import Features
from scipy import fft
from scipy.ndimage import gaussian_filter1d

from seisest.datasets._geology import Earth
from seisest.datasets._noise import gaussian_field, log_uniform
from seisest.dsp import Array
from seisest.dsp.denoising.learned import PERIOD, Noise

# Samples that are cut from each end, where the convolutions wrap around.
_MARGIN = 12
# Where there is no signal, this share of the migration noise is to stay. Without it, the little
# that is left of the noise is its flattest part, which looks like beds.
_CHAOS_KEPT = 0.3
# Small geology holds so little of the energy that the least squared error would give it up.
_COMPACT_EMPHASIS = 18
_LONG_EMPHASIS = 2.5


class Drawn(NamedTuple):
    """Each array is ``(*grid, n_times)``."""

    data: Array
    clean: Array
    emphasis: Array
    """How many times more an error counts here than elsewhere."""


def draw(seed: list[int], grid: tuple[int, ...], n_times: int, noise: Noise) -> Drawn:
    rng = np.random.default_rng(seed)
    period = PERIOD * np.exp(rng.triangular(-0.45, 0, 0.45))
    recording = Recording(rng, (*grid, n_times + 2 * _MARGIN), period)
    drawn = recording.with_random_noise() if noise == "random" else recording.migrated()
    live = recording.live_samples()
    return Drawn(*((x * live)[..., _MARGIN:-_MARGIN].astype(np.float32) for x in drawn))


@dataclass
class Recording:
    rng: np.random.Generator
    shape: tuple[int, ...]
    period: float

    def __post_init__(self) -> None:
        self.frequencies = fft.rfftfreq(self.shape[-1]) + 1e-6
        self.wavelet = self._spectrum(self.period)

    def with_random_noise(self) -> Drawn:
        """Noise that neighbours share counts as signal here: every migrated stack holds some."""
        rng = self.rng
        is_sparse = rng.random() < 0.14
        clean = self._stack(is_sparse)
        if not is_sparse and rng.random() < 0.6:
            clean = clean + _amplitude(rng.uniform(4, 22)) * self._shared_noise(clean)
        if not is_sparse and rng.random() < 0.4:
            clean = clean + _amplitude(rng.uniform(12, 28)) * self._white(np.abs(self.wavelet))
        snr = rng.triangular(-8, 0, 20) if rng.random() < 0.92 else rng.uniform(20, 45)
        if rng.random() < 0.005:
            clean = 1e-3 * clean
        data = clean + _amplitude(snr - 5 * is_sparse) * self._random_noise()
        return Drawn(data, clean, np.zeros_like(clean))

    def migrated(self) -> Drawn:
        rng = self.rng
        features = Features(rng, self.shape[:-1], self.shape[-1], self.period)
        beds = self._stack(is_sparse=rng.random() < 0.04)
        if rng.random() < 0.04:
            zone, reflectivity = features.chaotic_zone()
            slump = log_uniform(rng, 0.7, 1.5) * _unit(_filtered(reflectivity, self.wavelet))
            beds += zone * (slump - beds)
        compact = _filtered(features.compact_bodies(), self._unit_wavelet())
        long = _filtered(features.long_bodies(), self._unit_wavelet())
        clean = features.disturbed(beds) + compact + long
        emphasis = np.maximum(
            _COMPACT_EMPHASIS * self._outline_of(compact), _LONG_EMPHASIS * self._outline_of(long)
        )
        is_empty = features.empty_zone() if rng.random() < 0.06 else 0

        snr = rng.triangular(-2, 6, 24) if rng.random() < 0.9 else rng.uniform(24, 50)
        shared = _amplitude(snr) * self._shared_noise(clean * (1 - is_empty))
        random = _amplitude(snr + rng.uniform(-8, 12)) * self._random_noise()
        shared, random = [(shared, 0), (shared, random), (0, random)][
            rng.choice(3, p=[0.58, 0.36, 0.06])
        ]
        signal = clean * (1 - is_empty)
        wanted = signal + _CHAOS_KEPT * is_empty * shared
        return Drawn(signal + shared + random, wanted, emphasis * (1 - is_empty))

    def live_samples(self) -> Array:
        """Some recordings have a mute, dead traces, or a ragged outline."""
        rng, grid = self.rng, self.shape[:-1]
        live = np.ones(self.shape, bool)
        if rng.random() < 0.08:
            mute = rng.uniform(0.1, 0.4) + 0.2 * self._field(20, 1e4)
            live &= np.arange(self.shape[-1]) > mute * self.shape[-1]
        if rng.random() < 0.08:
            live &= rng.random((*grid, 1)) > log_uniform(rng, 0.01, 0.3)
        if rng.random() < 0.05 * len(grid):
            outline = self._field(log_uniform(rng, 3, 20), 1e4)[..., :1]
            live &= outline >= np.quantile(outline, rng.uniform(0.05, 0.3))
        return live

    def _stack(self, is_sparse: bool) -> Array:
        rng = self.rng
        earth = Earth(rng, self.shape[:-1], self.shape[-1])
        reflectivity = earth.isolated_events() if is_sparse else earth.reflectivity()
        if not is_sparse and rng.random() < 0.06:
            sea_floor = rng.uniform(0.2, 0.6) + 0.05 * self._field(30, 1e4)
            reflectivity *= np.arange(self.shape[-1]) > sea_floor * self.shape[-1]
        stack = _filtered(reflectivity, self.wavelet)
        if rng.random() < 0.25:
            # Attenuation changes the wavelet down the record.
            loss = np.exp(-rng.uniform(0, 1.2) * (self.frequencies * self.period - 1))
            late = _filtered(reflectivity, self.wavelet * loss)
            stack += np.linspace(0, 1, self.shape[-1], dtype=np.float32) * (late - stack)
        return _unit(stack)

    def _spectrum(self, period: float) -> Array:
        """Of a wavelet like Ricker's, or of a tilted band with steep sides. Any phase."""
        rng, ratios = self.rng, np.geomspace(1e-3, 20, 1000)
        if rng.random() < 0.4:
            order = rng.uniform(1, 2.8)
            amplitude = ratios**order * np.exp(-order / 2 * ratios**2)
        else:
            low_cut = 1 + (rng.uniform(0.15, 0.6) / ratios) ** rng.uniform(3, 7)
            high_cut = 1 + (ratios / rng.uniform(1.3, 2.4)) ** log_uniform(rng, 3, 16)
            amplitude = ratios ** rng.uniform(-0.9, 0.4) / low_cut / high_cut
        # `dominant_period` weighs frequencies by their squared power.
        dominant = np.average(ratios, weights=ratios * amplitude**4)
        wanted = self.frequencies * period
        phase = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.5) * (wanted - 1) ** 2
        return np.interp(dominant * wanted, ratios, amplitude / amplitude.max()) * np.exp(
            1j * phase
        )

    def _outline_of(self, bodies: Array) -> Array:
        """From 0 to 1."""
        return np.tanh(5 * gaussian_filter1d(np.square(bodies), self.period / 4))

    def _unit_wavelet(self) -> Array:
        """The spectrum of a thin body's reflection, whose envelope peaks at 1."""
        spectrum = self._spectrum(self.period) if self.rng.random() < 0.5 else self.wavelet
        return spectrum / np.abs(spectrum).mean()

    def _random_noise(self) -> Array:
        """White, in the signal's band, or in another band. Its level may vary."""
        rng = self.rng
        other = self._spectrum(self.period * log_uniform(rng, 0.5, 1.8))
        spectra = np.ones_like(other), self.wavelet, other
        spectrum = np.abs(spectra[rng.choice(3, p=[0.42, 0.4, 0.18])])
        noise = self._white(spectrum + log_uniform(rng, 0.002, 0.25))
        if rng.random() < 0.3:
            noise *= np.exp(rng.uniform(0, 0.4) * self._field(log_uniform(rng, 8, 40), 50))
        if rng.random() < 0.1:
            noise *= np.exp(rng.uniform(0, 0.35) * self._field(0, 200))
        return _unit(noise)

    def _shared_noise(self, clean: Array) -> Array:
        noise = self._migration_noise()
        if len(self.shape) == 3 and self.rng.random() < 0.6:
            noise += log_uniform(self.rng, 0.3, 6) * self._footprint(clean)
        return _unit(noise)

    def _migration_noise(self) -> Array:
        """Smeared over neighbours, or held in a fan of dips whose edges criss-cross."""
        rng = self.rng
        axes = [*map(fft.fftfreq, self.shape[:-1]), self.frequencies]
        *wavenumbers, frequencies = np.meshgrid(*axes, indexing="ij", sparse=True)
        gain = np.abs(self.wavelet) * (frequencies + 0.02) ** rng.triangular(-0.4, 0, 1.1)
        has_fan = rng.random() < 0.65
        smear = rng.uniform(0, 1.1) if has_fan else rng.uniform(0.5, 1.3)
        for k in wavenumbers:
            gain = gain * np.exp(-0.5 * (2 * np.pi * k * smear * rng.uniform(0.8, 1.2)) ** 2)
        if has_fan:
            widest = log_uniform(rng, 0.12, 0.7)
            squares = sum((k * rng.uniform(0.7, 1.4) / widest) ** 2 for k in wavenumbers)
            dip = np.sqrt(squares) / (frequencies * self.period)
            edges = 1 + rng.uniform(0, 3) * dip.clip(max=1) ** 2
            fan = edges / np.sqrt(1 + dip ** rng.uniform(4, 14)) + log_uniform(rng, 0.005, 0.4)
            gain = gain * fan * (1 + rng.uniform(-0.5, 0.5) * np.tanh(20 * wavenumbers[0]))
        white = fft.rfftn(rng.standard_normal(self.shape, np.float32))
        noise = fft.irfftn(white * gain.astype(np.float32), self.shape)
        level = np.exp(rng.uniform(0, 0.4) * self._field(log_uniform(rng, 8, 40), 50))
        return _unit(noise * level)

    def _footprint(self, clean: Array) -> Array:
        """A pattern on the map, as a gain, as a time shift, and as added wavelets."""
        rng = self.rng
        is_periodic = rng.random() < 0.5
        angle = 0 if rng.random() < 0.75 else rng.uniform(0, np.pi)
        x, y = np.indices(self.shape[:2])[..., None]
        along, across = np.cos(angle) * x + np.sin(angle) * y, np.cos(angle) * y - np.sin(angle) * x
        first, second = along / rng.uniform(2, 9), across / rng.uniform(2, 9)
        cycles = [first, 2 * first, second, first + second, first - second]
        cycles = cycles[: rng.choice([1, 2, 3, 5])]
        lengths = rng.uniform(0, 0.8), log_uniform(rng, 4, 50)
        steadiness = log_uniform(rng, 10, 150)

        def pattern(duration: float) -> Array:
            if not is_periodic:
                return gaussian_field(rng, self.shape, (*lengths, duration))
            waves = (np.cos(2 * np.pi * (cycle + rng.random())) for cycle in cycles)
            return sum(wave * self._field(steadiness, duration) for wave in waves)

        duration = log_uniform(rng, 15, 150)
        gain, shift = clean * pattern(duration), np.gradient(clean, axis=2) * pattern(duration)
        added = _filtered(pattern(0), self.wavelet)
        return _unit(sum(rng.random() ** 3 * _unit(part) for part in (gain, shift, added)))

    def _white(self, spectrum: Array) -> Array:
        return _unit(_filtered(self.rng.standard_normal(self.shape, np.float32), spectrum))

    def _field(self, length: float, duration: float) -> Array:
        return gaussian_field(self.rng, self.shape, (*[length] * (len(self.shape) - 1), duration))


def _filtered(traces: Array, spectrum: Array) -> Array:
    return fft.irfft(fft.rfft(traces) * spectrum.astype(np.complex64), traces.shape[-1])


def _amplitude(snr: float) -> float:
    return float(10 ** (-snr / 20))


def _unit(values: Array) -> Array:
    return (values / np.sqrt(np.mean(np.square(values)) + 1e-30)).astype(np.float32)
