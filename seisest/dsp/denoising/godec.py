"""GoDec on a section as it comes: any amplitudes, any number of traces."""

from dataclasses import dataclass

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.mutes import live_extent, live_rms, live_traces, restore_mutes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.godec_fx import MIN_TRACES, FXGoDec
from seisest.dsp.denoising.godec_stft import STFTGoDec
from seisest.dsp.transforms.stft import frame_length

# A window's length in dominant periods. Longer resolves frequencies better, and holds more dips.
WINDOW_PERIODS = 2.5
# Its width. Wider removes more noise from straight events; narrower follows curves.
WINDOW_TRACES = 24
# Alternations of the low-rank and the sparse step. More follow strong bursts better, and cost time.
N_PASSES = 2


@dataclass(frozen=True)
class GoDec:
    """`GoDecDenoiser`'s settings, with `window` in samples. A `width` of 1 keeps traces apart."""

    window: int
    width: int = WINDOW_TRACES
    rank: int | None = None
    alpha: float = 1.0
    threshold: float = 1.0
    n_passes: int = N_PASSES

    def mixes(self, section: Array) -> bool:
        return min(self.width, len(live_traces(section))) >= MIN_TRACES

    def noise_spectrum(self, section: Array) -> Array:
        traces = section[live_extent(section)] / live_rms(section)
        return self._solver(traces).noise_spectrum(traces)

    def decompose(self, section: Array, noise_spectrum: Array) -> tuple[Array, Array]:
        """The signal and the sparse part. Neither means anything on dead samples."""
        extent, amplitude = live_extent(section), live_rms(section)
        traces = section[extent] / amplitude
        parts = np.zeros((2, *section.shape), section.dtype)
        parts[:, extent] = self._solver(traces).decompose(traces, noise_spectrum)
        parts *= amplitude
        return parts[0], parts[1]

    def _solver(self, traces: Array) -> FXGoDec | STFTGoDec:
        settings = self.rank, self.alpha, self.threshold, self.n_passes
        if self.mixes(traces):
            return FXGoDec(self.window, min(self.width, len(traces)), *settings)
        return STFTGoDec(self.window, *settings)


def overlap_for(width: int) -> int:
    """How many neighbours on each side the result depends on, to a good approximation."""
    return width * 3 // 2


def split_at_defaults(section: Array) -> tuple[Array, Array]:
    """The signal and the sparse part, for methods that need a first idea of them."""
    godec = GoDec(frame_length(WINDOW_PERIODS * dominant_period(section), section.shape[1]))
    signal, sparse = godec.decompose(section, godec.noise_spectrum(section))
    return restore_mutes(signal, section), restore_mutes(sparse, section)
