"""GoDec on a section as it comes: any amplitudes, any number of traces."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_extent, live_rms, live_traces, restore_mutes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.godec_fx import MIN_TRACES, FXGoDec
from seisest.dsp.denoising.godec_stft import STFTGoDec
from seisest.dsp.denoising.guards import Removal, remove_with_care, within_band
from seisest.dsp.transforms.stft import frame_length

# A window's length in dominant periods. Longer resolves frequencies better, and holds more dips.
WINDOW_PERIODS = 2.5
# Its width. Wider removes more noise from straight events; narrower follows curves.
WINDOW_TRACES = 24
# Alternations of the low-rank and the sparse step. More follow strong bursts better, and cost time.
N_PASSES = 2


class Decomposition(NamedTuple):
    signal: Array
    sparse: Array
    leakage: float
    """As in a `Removal`."""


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
        traces = without_clear_bias(section[live_extent(section)])
        traces = traces / live_rms(traces)
        return self._solver(traces).noise_spectrum(traces)

    def decompose(self, section: Array, noise_spectrum: Array, period: float) -> Decomposition:
        """`period` is the dominant one, in samples."""
        extent = live_extent(section)
        traces = without_clear_bias(section[extent])
        amplitude = live_rms(traces)
        traces = traces / amplitude
        removal = Removal(self._remove(traces, noise_spectrum), leakage=0.0)
        if self.mixes(traces):
            removal = remove_with_care(traces, removal.parts, self._remove_anew, period)
        parts = np.zeros((2, *section.shape), section.dtype)
        parts[:, extent] = amplitude * within_band(traces, removal.parts)
        signal = restore_mutes(section - parts[0], section)
        return Decomposition(signal, restore_mutes(parts[1], section), removal.leakage)

    def _remove(self, traces: Array, noise_spectrum: Array) -> Array:
        signal, sparse = self._solver(traces).decompose(traces, noise_spectrum)
        return np.array([traces - signal, sparse])

    def _remove_anew(self, traces: Array) -> Array:
        """For traces whose noise is no longer what was fitted."""
        amplitude = live_rms(traces)
        traces = traces / amplitude
        return amplitude * self._remove(traces, self._solver(traces).noise_spectrum(traces))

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
    period = dominant_period(section)
    godec = GoDec(frame_length(WINDOW_PERIODS * period, section.shape[1]))
    signal, sparse, _ = godec.decompose(section, godec.noise_spectrum(section), period)
    return signal, sparse
