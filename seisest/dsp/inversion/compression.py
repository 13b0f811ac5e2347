"""The filter that swaps a wavelet W for a shorter one T.

The plain filter minimises the expected error against the section with the wavelet
``T(f) = W(f / scale) / scale``::

    T conj(W) / (|W|^2 + noise)                                    (1)

That moves the wavelet's low edge up as well. Where the band ends early, as on field data, few
octaves remain and the output rings. With the lows kept, T is W below its peak, level up to `scale`
times the peak, and ``W(f / scale)`` above. Only the lift is then damped, and it fades out before
the band ends, so the filter adds no sharp edge of its own::

    1 + (T / W - 1) fade |W|^2 / (|W|^2 + noise)                   (2)
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisest.dsp import TINY, Array
from seisest.dsp.core.filtering import rising_edge
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import stretch_above

CEILING_START = 0.75
"""The ramp down to a highest frequency starts at this share of it."""

# The lift fades over this share of the band.
_FADE_WIDTH = 0.45
# On coherent traces, the lift takes the noise for at least this share of the wavelet's peak power.
# What a denoiser leaves is coherent too, and passes for signal: less would lift it into false beds.
_MIN_LIFT_DAMPING = 3e-3
# The same after a mean along the beds, whose noise is known and far weaker.
_RECOVERED_LIFT_DAMPING = 1e-4
# Such a mean has up to this many times less noise than one trace.
_RECOVERY = 1e3


@dataclass(frozen=True)
class Compressor:
    """For a stretch of time in which the wavelet does not change."""

    source_at: Callable[[Array], Array]
    """The wavelet's complex spectrum, at the level of the signal in `spectrum`."""
    spectrum: Spectrum
    frequencies: Array
    alpha: float
    """The least noise, as a share of the wavelet's peak power."""
    is_recovered: bool = False
    """Whether the traces come from `WeakBand`."""

    def plain(self, scale: float) -> Array:
        """Equation (1)."""
        compressed = self.source_at(self.frequencies / scale)
        return compressed * self._source.conj() * self._band / (scale * (self.power + self._noise))

    def keeping_lows(self, scale: float, reach: float, cut: float) -> Array:
        """Equation (2). The lift ends at `reach` times the top of the band, or at the `cut`."""
        amplitude = np.abs(self._source)
        if scale == 1 or not amplitude.any():
            return np.ones(len(amplitude))
        peak = self.frequencies[amplitude.argmax()]
        target = self.source_at(stretch_above(self.frequencies, peak, scale))
        end = min(reach * self._top, cut)
        fade = 1 - rising_edge(self.frequencies, (1 - _FADE_WIDTH) * end, end)
        least = _RECOVERED_LIFT_DAMPING if self.is_recovered else _MIN_LIFT_DAMPING
        least *= self.power.max() if self.spectrum.is_one_earth else 0
        damping = self._noise.clip(min=least)
        lift = (target - self._source) * self._source.conj() / (self.power + damping)
        response = 1 + lift * fade * self._band
        # A lone reflection keeps its peak amplitude.
        return response * amplitude.sum() / (np.abs(response) @ amplitude)

    def signal_share(self) -> Array:
        """The gain that leaves a trace the power of its signal alone."""
        return np.sqrt(self._on_grid(self.spectrum.signal / self.spectrum.total))

    @cached_property
    def power(self) -> Array:
        return np.abs(self._source) ** 2

    @cached_property
    def _source(self) -> Array:
        return self.source_at(self.frequencies)

    @cached_property
    def _noise(self) -> Array:
        """With the dips above the signal's peak filled: gain in a filter's notch would ring."""
        noise = self.spectrum.noise
        filled = np.maximum.accumulate(noise[::-1])[::-1]
        is_high = self.spectrum.frequencies > 1 / self.spectrum.period
        damping = self._on_grid(np.where(is_high, filled, noise))
        least = self.alpha * self.power.max() / (_RECOVERY if self.is_recovered else 1)
        return damping.clip(min=max(least, TINY))

    @cached_property
    def _band(self) -> Array:
        """Up to where the signal first ends above its peak. Beyond lie only islands of noise."""
        has_ended = (self.power == 0) & (np.arange(len(self.power)) > self.power.argmax())
        return np.cumsum(has_ended) == 0

    @cached_property
    def _top(self) -> float:
        """The frequency at which the signal has fallen to the noise."""
        is_lost = (self.power < self._noise) & (np.arange(len(self.power)) > self.power.argmax())
        return float(self.frequencies[is_lost.argmax() if is_lost.any() else -1])

    def _on_grid(self, values: Array) -> Array:
        return np.interp(self.frequencies, self.spectrum.frequencies, values)
