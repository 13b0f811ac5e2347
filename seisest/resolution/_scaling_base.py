"""What the scale filters share: their response, and their advice."""

from collections.abc import Callable
from typing import get_args

import numpy as np
from optuna.distributions import FloatDistribution

from seisest._units import to_cycles
from seisest._validation import Phase, check_number, check_option
from seisest._warnings import warn
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.filtering import rising_edge
from seisest.dsp.core.signal_noise import Spectrum
from seisest.exceptions import RingingWarning, SignalLossWarning

# The ramp to max_frequency starts at this share of it; a later start rings more.
_RAMP_START = 0.75
# A warning is due if this share of the compressed wavelet's energy lies beyond Nyquist.
_MAX_LOST_ENERGY = 0.05


class WaveletScaler(SectionTransformer):
    """Base of the filters that swap a wavelet ``w(t)`` for ``w(scale * t)``."""

    scale: float
    alpha: float
    phase: Phase
    max_frequency: float | None

    def search_space(self) -> SearchSpace:
        return {
            "scale": FloatDistribution(1.0, max(3.0, 1.5 * self.scale), log=True),
            "alpha": FloatDistribution(1e-8, 1e-1, log=True),
        }

    def _check_parameters(self) -> None:
        check_number(self.scale, "scale", at_least=1)
        check_number(self.alpha, "alpha", at_least=0)
        check_option(self.phase, "phase", get_args(Phase))
        if self.max_frequency is not None:
            check_number(self.max_frequency, "max_frequency", above=0)

    def _response(
        self, source_at: Callable[[Array], Array], spectrum: Spectrum, frequencies: Array
    ) -> Array:
        """The Wiener filter from the wavelet's spectrum to that of its compressed copy."""
        source, compressed = source_at(frequencies), source_at(frequencies / self.scale)
        power = np.abs(source) ** 2
        noise = np.interp(frequencies, spectrum.frequencies, _without_dips(spectrum))
        damping = noise.clip(min=max(self.alpha * power.max(), TINY))
        response = compressed * source.conj() / (self.scale * (power + damping))
        if self.max_frequency is not None:
            cut = to_cycles(self.max_frequency, "max_frequency", self.dt)
            response *= 1 - rising_edge(frequencies, _RAMP_START * cut, cut)
        return response

    def _advise(self, section: Array, frequencies: Array, wavelet_power: Array) -> None:
        lost = wavelet_power[frequencies * self.scale > NYQUIST].sum()
        if self.max_frequency is None and lost > _MAX_LOST_ENERGY * wavelet_power.sum():
            warn(
                RingingWarning,
                f"scale={self.scale:g} moves {lost / wavelet_power.sum():.0%} of the wavelet's "
                "energy beyond Nyquist, where it is cut, so the output may ring. Lower scale, set "
                "max_frequency, or resample the data more finely.",
            )
        if section.any() and not wavelet_power.any():
            warn(
                SignalLossWarning,
                f"No signal stands out from the noise, so {type(self).__name__} will return zeros. "
                "Fit it on more traces, or denoise first.",
            )


def _without_dips(spectrum: Spectrum) -> Array:
    """The noise, with dips above the signal's peak filled: gain in a filter's notch would ring."""
    filled = np.maximum.accumulate(spectrum.noise[::-1])[::-1]
    return np.where(spectrum.frequencies > 1 / spectrum.period, filled, spectrum.noise)
