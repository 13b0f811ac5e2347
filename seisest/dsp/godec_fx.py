"""GoDec across traces: signal is low-rank in each frequency slice, bursts are sparse in time.

Sections here have unit rms.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy.ndimage import gaussian_filter

from seisest.dsp import Array
from seisest.dsp.bursts import find_bursts, guess_bursts
from seisest.dsp.fx import filter_fx, panels
from seisest.dsp.hankel import gram, hankel, reduce_rank
from seisest.dsp.mutes import fill_dead_traces, live_mask
from seisest.dsp.stft import STFT

MIN_TRACES = 6
# Local noise may be this many times the fitted noise. Beyond it, complex signal is the likelier
# cause.
MAX_NOISE_LEVEL = 8.0
MIN_POWER = 1e-10

# A low rank keeps the first passes from fitting the bursts that they are meant to expose.
_PILOT_RANK = 2
# Frequencies with less than this share of the peak noise power say little about its level.
_NOISY_FREQUENCIES = 0.05
# Windows count towards the noise spectrum if they are nearly as free of mutes as the best one.
_MIN_LIVE_SHARE = 0.9
# The last pass scales its threshold between these two factors: down where the pilot found signal,
# up where it found none. The midpoint lies at this ratio of pilot power to noise power.
_THRESHOLD_WITH_SIGNAL, _THRESHOLD_WITHOUT, _PILOT_MIDPOINT = 0.8, 2.5, 0.04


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
        cleaned = section - self._first_guess(section)
        live = STFT(self.window, overlap=1).frames(live_mask(section)).mean(axis=-1)
        shares = np.array([live[panel].mean(axis=0) for panel in panels(len(live), self.width)])
        usable = shares >= _MIN_LIVE_SHARE * shares.max()
        return np.median(self._local_noise(cleaned)[usable], axis=0)

    def decompose(self, section: Array, noise_spectrum: Array) -> tuple[Array, Array]:
        """The signal and the sparse part. Neither means anything on dead samples."""
        live = live_mask(section)
        sparse = self._first_guess(section)
        pilot = None
        for _ in range(self.n_passes):
            pilot = self._low_rank(section - sparse, noise_spectrum, is_pilot=True)
            bursts = find_bursts((section - pilot) * live, pilot, self.window, self.alpha)
            # A dead sample is an outlier too: this puts the signal in its place.
            sparse = np.where(live, bursts, -pilot)
        return self._low_rank(section - sparse, noise_spectrum, pilot=pilot), sparse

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

    def _low_rank(
        self,
        section: Array,
        noise_spectrum: Array,
        *,
        is_pilot: bool = False,
        pilot: Array | None = None,
    ) -> Array:
        stft = STFT(self.window, overlap=2 if is_pilot else 4)
        n_rows = self._n_rows
        max_rank = min(self.rank or n_rows, _PILOT_RANK if is_pilot else n_rows)
        # The largest squared singular value that unit noise reaches (Marchenko-Pastur).
        noise_edge = (np.sqrt(n_rows) + np.sqrt(self.width - n_rows + 1)) ** 2

        noisy = noise_spectrum >= _NOISY_FREQUENCIES * noise_spectrum.max()
        ratios = (self._local_noise(section) / noise_spectrum)[..., noisy]
        levels = np.median(ratios, axis=-1).clip(max=MAX_NOISE_LEVEL)
        level_times = STFT(self.window, overlap=1).centres(levels.shape[1])
        pilot_power = None if pilot is None else np.abs(stft.forward(pilot)) ** 2

        def filter_panel(slices: Array, number: int, panel: slice) -> Array:
            level = np.interp(stft.centres(len(slices)), level_times, levels[number])
            noise = np.outer(level, noise_spectrum)
            cutoff = self.threshold * noise_edge * noise
            if pilot_power is not None:
                cutoff *= _threshold_factor(pilot_power[panel].mean(axis=0) / noise)
            return _shrink(slices, n_rows, cutoff, max_rank)

        return filter_fx(section, stft, self.width, filter_panel)


def _eigenvalue_floor(slices: Array, n_rows: int) -> Array:
    """The mean of the smaller half of the eigenvalues, which a few events do not touch."""
    return np.linalg.eigvalsh(gram(hankel(slices, n_rows)))[..., : n_rows // 2].mean(axis=-1)


@cache
def _unit_noise_floor(width: int, n_rows: int) -> float:
    """What `_eigenvalue_floor` reads on noise of unit power. There is no closed form."""
    noise = np.random.default_rng(0).standard_normal((2000, 2 * width)).view(complex) / np.sqrt(2)
    return float(np.median(_eigenvalue_floor(noise, n_rows)))


def _threshold_factor(pilot_snr: Array) -> Array:
    absence = 1 / (1 + gaussian_filter(pilot_snr, sigma=1) / _PILOT_MIDPOINT)
    return _THRESHOLD_WITH_SIGNAL + (_THRESHOLD_WITHOUT - _THRESHOLD_WITH_SIGNAL) * absence


def _shrink(slices: Array, n_rows: int, cutoff: Array, max_rank: int) -> Array:
    """Keep what lies above `cutoff` in each slice's Hankel matrix."""
    # Most slices hold only noise. This bound on the top eigenvalue spares their eigensolves.
    scaled = gram(hankel(slices, n_rows)) / cutoff[..., None, None]
    active = np.linalg.norm(scaled @ scaled, axis=(-2, -1)) > 1
    kept = np.zeros_like(slices)
    gains = partial(_gains, cutoff=cutoff[active][:, None], max_rank=max_rank)
    kept[active] = reduce_rank(slices[active], n_rows, gains)
    return kept


def _gains(energies: Array, cutoff: Array, max_rank: int) -> Array:
    if max_rank < energies.shape[-1]:
        cutoff = np.maximum(cutoff, energies[:, [-max_rank - 1]])
    return 1 - (cutoff / np.maximum(energies, cutoff)) ** 2
