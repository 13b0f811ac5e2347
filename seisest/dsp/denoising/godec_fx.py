"""GoDec across traces: signal is low-rank in each frequency slice, bursts are sparse in time.

For a section X of unit rms it seeks the signal L and the sparse part S that minimise::

    |X - L - S|^2 + sum over windows and frequencies of limit * rank(Hankel(L)) + penalty(S)

where `limit` is the largest energy that the local noise gives a singular value, and the penalty
spares what is no stronger than on neighbouring traces. As in GoDec (Zhou and Tao, 2011) it solves
for L and S in turn, but both steps shrink smoothly instead of truncating. The stages are:

1. Guess S from the traces' energies alone.
2. `n_passes` times: a pilot L of low rank, then S from what that leaves.
3. L at full rank, with the limit lowered where the pilot found signal.
4. An empirical Wiener filter (Ghael, Sayeed and Baraniuk, 1997) with L as its pilot.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import gaussian_filter, uniform_filter

from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.interpolation import interpolate
from seisest.dsp.core.mutes import (
    fill_dead_traces,
    live_mask,
)
from seisest.dsp.denoising.bursts import find_bursts, guess_bursts
from seisest.dsp.denoising.fx import filter_fx, panels
from seisest.dsp.denoising.hankel import hankel_energies, reduce_rank
from seisest.dsp.transforms.fk import wiener_fk
from seisest.dsp.transforms.stft import STFT

# With fewer traces, a Hankel matrix has no singular values to spare for the noise.
MIN_TRACES = 6
# Local noise may be this many times the fitted noise. Beyond it, complex signal is the likelier
# cause.
MAX_NOISE_LEVEL = 8.0
# Noise is taken to have at least this power, about that of rounding in float32.
MIN_POWER = 1e-10

# A low rank keeps the first passes from fitting the bursts that they are meant to expose.
_PILOT_RANK = 2
# Frequencies with less than this share of the peak noise power say little about its level.
_NOISY_FREQUENCIES = 0.05
# Windows count towards the noise spectrum if they are nearly as free of mutes as the best one.
_MIN_LIVE_SHARE = 0.9
# The last pass scales its threshold by this where the pilot found signal. Lower keeps more of it.
_THRESHOLD_WITH_SIGNAL = 0.8
# The same where the pilot found none. Higher leaves silence cleaner, and loses weak events.
_THRESHOLD_WITHOUT = 2.1
# The ratio of pilot power to noise power that lies midway between those two.
_PILOT_MIDPOINT = 0.035
# The Wiener stage's width over the low-rank step's. Wider finds weaker straight events.
_WIENER_WIDTH = 1.5
# Its noise over the fitted noise: below 1, since its pilot has lost power.
_WIENER_NOISE = 0.6
# Its largest share of the output. The two estimates err differently, so a blend beats either.
_WIENER_SHARE = 0.6
# Below this local signal-to-noise ratio, its long windows smear noise into the silence.
_WIENER_MIN_SNR = 0.03
# Above this one, the low-rank step follows curves better.
_WIENER_MAX_SNR = 20.0


@dataclass(frozen=True)
class FXGoDec:
    """The settings of `GoDecDenoiser`, with `window` in samples and `width` in traces."""

    window: int
    width: int
    rank: int | None
    alpha: float
    threshold: float
    n_passes: int

    def noise_spectrum(self, section: Array) -> Array:
        """The typical power of incoherent noise at each frequency of a window."""
        section = section.astype(np.float32, copy=False)
        cleaned = section - self._first_guess(section)
        live = STFT(self.window, overlap=1).frames(live_mask(section)).mean(axis=-1)
        shares = np.array([live[panel].mean(axis=0) for panel in panels(len(live), self.width)])
        usable = shares >= _MIN_LIVE_SHARE * shares.max()
        return np.median(self._local_noise(cleaned)[usable], axis=0)

    def decompose(self, section: Array, noise_spectrum: Array) -> tuple[Array, Array]:
        """The signal and the sparse part. Neither means anything on dead samples."""
        section = section.astype(np.float32, copy=False)
        live = live_mask(section)
        sparse = self._first_guess(section)
        pilot = None
        for _ in range(self.n_passes):
            pilot = self._pilot(section - sparse, noise_spectrum)
            bursts = find_bursts((section - pilot) * live, pilot, self.window, self.alpha)
            # A dead sample is an outlier too: this puts the signal in its place.
            sparse = np.where(live, bursts, -pilot)
        cleaned = section - sparse
        noise = self._noise_model(cleaned, noise_spectrum)
        signal = self._low_rank(cleaned, noise, STFT(self.window), self.rank, pilot)
        return self._refine(cleaned, signal, noise), sparse

    @property
    def _n_rows(self) -> int:
        return max(3, round(self.width / 3))

    def _first_guess(self, section: Array) -> Array:
        filled = fill_dead_traces(section)
        bursts = guess_bursts(filled, self.window, self.alpha) if self.n_passes else 0
        return section - filled + bursts

    def _local_noise(self, section: Array) -> Array:
        """Noise power, ``(n_panels, n_frames, n_frequencies)``, in frames that do not overlap."""
        spectra = np.moveaxis(STFT(self.window, overlap=1).forward(section), 0, -1)
        floors = [
            _eigenvalue_floor(spectra[..., panel], self._n_rows)
            for panel in panels(len(section), self.width)
        ]
        return (np.array(floors) / _unit_noise_floor(self.width, self._n_rows)).clip(min=MIN_POWER)

    def _noise_model(self, section: Array, noise_spectrum: Array) -> "_Noise":
        noisy = noise_spectrum >= _NOISY_FREQUENCIES * noise_spectrum.max()
        ratios = (self._local_noise(section) / noise_spectrum)[..., noisy]
        levels = np.median(ratios, axis=-1).clip(max=MAX_NOISE_LEVEL)
        middles = [(panel.start + panel.stop - 1) / 2 for panel in panels(len(section), self.width)]
        times = STFT(self.window, overlap=1).centres(levels.shape[1])
        return _Noise(self.threshold * noise_spectrum, levels, np.array(middles), times)

    def _pilot(self, section: Array, noise_spectrum: Array) -> Array:
        noise = self._noise_model(section, noise_spectrum)
        rank = min(self.rank or _PILOT_RANK, _PILOT_RANK)
        return self._low_rank(section, noise, STFT(self.window, overlap=2), rank)

    def _low_rank(
        self,
        section: Array,
        noise: "_Noise",
        stft: STFT,
        rank: int | None,
        pilot: Array | None = None,
    ) -> Array:
        n_rows = self._n_rows
        # The largest squared singular value that unit noise reaches (Marchenko-Pastur).
        noise_edge = (np.sqrt(n_rows) + np.sqrt(self.width - n_rows + 1)) ** 2
        pilot_power = None if pilot is None else np.abs(stft.forward(pilot)) ** 2

        def filter_panel(slices: Array, panel: slice) -> Array:
            power = noise.power([(panel.start + panel.stop - 1) / 2], stft, len(slices))[0]
            if pilot_power is not None:
                power *= _threshold_factor(pilot_power[panel].mean(axis=0) / power)
            return reduce_rank(slices, n_rows, noise_edge * power, rank or n_rows, power=2)

        return filter_fx(section, stft, self.width, filter_panel)

    def _refine(self, section: Array, signal: Array, noise: "_Noise") -> Array:
        """Blend in a Wiener filter with larger windows, which finds signal too weak to add rank."""
        stft = STFT(2 * self.window, overlap=2)
        traces = np.arange(len(section))
        power = noise.power(traces, stft, stft.n_frames(section.shape[1]))
        width = 2 * round(_WIENER_WIDTH * self.width / 2)
        refined = wiener_fk(section, signal, stft, width, _WIENER_NOISE * power)
        energy = np.abs(uniform_filter(signal**2, (3, self.window // 2)))
        snr = energy / noise.variance(section.shape)
        share = _WIENER_SHARE * snr / (snr + _WIENER_MIN_SNR) / (1 + snr / _WIENER_MAX_SNR)
        return signal + share * (refined - signal)


@dataclass(frozen=True)
class _Noise:
    """One spectrum, with a level that varies smoothly over the section."""

    spectrum: Array
    levels: Array
    traces: Array
    times: Array

    def power(self, traces: ArrayLike, stft: STFT, n_frames: int) -> Array:
        """The noise in the cells of ``stft.forward`` on these traces."""
        own_frequencies = np.linspace(0, NYQUIST, len(self.spectrum))
        spectrum = np.interp(stft.frequencies, own_frequencies, self.spectrum).astype(np.float32)
        return self._level(traces, stft.centres(n_frames))[..., None] * spectrum

    def variance(self, shape: tuple[int, ...]) -> Array:
        return self._level(*map(np.arange, shape)) * float(self.spectrum.mean())

    def _level(self, traces: ArrayLike, times: Array) -> Array:
        by_panel = interpolate(traces, self.traces, self.levels)
        return interpolate(times, self.times, by_panel.T).T.astype(np.float32)


def _eigenvalue_floor(slices: Array, n_rows: int) -> Array:
    """The mean of the smaller half of the eigenvalues, which a few events do not touch."""
    return hankel_energies(slices, n_rows)[..., : n_rows // 2].mean(axis=-1)


@cache
def _unit_noise_floor(width: int, n_rows: int) -> float:
    """What `_eigenvalue_floor` reads on noise of unit power. There is no closed form."""
    noise = np.random.default_rng(0).standard_normal((2000, 2 * width)).view(complex) / np.sqrt(2)
    return float(np.median(_eigenvalue_floor(noise, n_rows)))


def _threshold_factor(pilot_snr: Array) -> Array:
    absence = 1 / (1 + gaussian_filter(pilot_snr, sigma=1) / _PILOT_MIDPOINT)
    return _THRESHOLD_WITH_SIGNAL + (_THRESHOLD_WITHOUT - _THRESHOLD_WITH_SIGNAL) * absence
