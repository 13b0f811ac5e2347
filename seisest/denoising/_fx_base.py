"""What the classic f-x denoisers share: their windows and their band."""

from abc import abstractmethod
from collections.abc import Sequence
from typing import Literal

import numpy as np
from optuna.distributions import FloatDistribution, IntDistribution

from seisest._utils.units import to_band, to_hertz, window_samples
from seisest._utils.validation import check_count, check_decibels, is_auto
from seisest.base import SearchSpace, SectionTransformer
from seisest.denoising._signal_loss import check_fixed_method
from seisest.dsp import Array
from seisest.dsp.core.bias import clear_bias
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.fx import filter_fx_band
from seisest.dsp.transforms.stft import frame_length


class FXDenoiser(SectionTransformer):
    """Base of the denoisers that filter each frequency slice of each window on its own."""

    band: Sequence[float] | Literal["auto"]
    min_snr: float
    window: float | Literal["auto"]
    n_periods: float
    window_traces: int

    @property
    def overlap_traces(self) -> int:
        return check_count(self.window_traces, "window_traces")

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {"window_traces": IntDistribution(8, 40, step=2)}
        if is_auto(self.window):
            space["n_periods"] = FloatDistribution(1.0, 8.0, log=True)
        if is_auto(self.band):
            space["min_snr"] = FloatDistribution(-20.0, 3.0)
        return space

    def _fit(self, section: Array) -> None:
        check_count(self.window_traces, "window_traces", at_least=3)
        self._period = dominant_period(section)
        dt = self._sample_interval
        window = window_samples(section, self.window, self.n_periods, dt, self._period)
        self.window_samples_ = frame_length(window, section.shape[1])
        if is_auto(self.band):
            spectrum = estimate_spectrum(without_steep_decay(section)[0], is_rough=True)
            self._band = spectrum.band(check_decibels(self.min_snr, "min_snr"))
        else:
            low, high = to_band(self.band, self._sample_interval)
            self._band = low, high
        self.band_ = to_hertz(np.array(self._band), self._sample_interval)

    def _transform(self, section: Array) -> Array:
        # A bias would leak into every frequency of a short window, and take up a rank there.
        bias = clear_bias(section)
        section = section - bias
        window = self.window_samples_, self.window_traces
        output = filter_fx_band(section, *window, self._band, self._filter_slices)
        # A band of the user's own is meant to remove reflections outside it.
        wanted = section if is_auto(self.band) else self._band_passed(section)
        check_fixed_method(type(self).__name__, wanted, output, self._period)
        return output + bias if self._band[0] == 0 else output

    def _band_passed(self, section: Array) -> Array:
        passed = filter_fx_band(section, self.window_samples_, len(section), self._band, np.asarray)
        return restore_mutes(passed, section)

    @abstractmethod
    def _filter_slices(self, slices: Array) -> Array:
        """Denoise complex values that run across traces along the last axis."""
