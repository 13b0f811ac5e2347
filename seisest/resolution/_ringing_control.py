"""Trying filters on a sample of the section, to find the sharpest that does not ring."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from seisest.dsp import Array
from seisest.dsp.core.ringing import FINE_SMOOTHING, Lobes, SharedSpectrum

_AUTO_SCALES = (3.0, 2.0, 1.8, 1.6, 1.45, 1.3, 1.15)
_ADDED_ECHO = 0.008
_ADDED_SIDE_ENERGY = 0.015
# Where the lift may end, over the top of the band.
_REACHES = (1.6, 1.4, 1.25, 1.1, 0.95, 0.8, 0.65, 0.5)
# Main lobes within this factor are equally short, and the lower scale is then the safer.
_TIE = 1.02
# Where neighbours share less than this, their statics notch that spectrum, which mimics ringing.
_MIN_COHERENCE = 0.3


@dataclass(frozen=True)
class Trial:
    scale: float
    responses: Array
    lobes: Lobes
    far_echo: float
    spectrum: SharedSpectrum


@dataclass(frozen=True)
class RingingControl:
    sample: Array
    """Runs of neighbouring live traces."""
    apply: Callable[[Array, Array], Array]
    """Filters a section with some responses."""
    design: Callable[[float, float | None], Array]
    """The responses for a scale: with the lows kept and this reach, or plain without one."""
    keeps_lows: bool
    estimated: "RingingControl | None" = None
    """If the wavelet was given: the same for the wavelet that the data's spectrum suggests."""

    @cached_property
    def unchanged(self) -> Trial:
        return _trial(1.0, self.design(1.0, 1.0), self.sample)

    def _measure(self, scale: float, reach: float | None) -> Trial:
        responses = self.design(scale, reach)
        return _trial(scale, responses, self.apply(self.sample, responses))

    def at_scale(self, scale: float) -> Trial:
        """With the lift that reaches furthest without ringing; if all ring, with none."""
        if not self.keeps_lows:
            return self._measure(scale, None)
        own = self._furthest_lift(scale)
        if self.estimated is None:
            return own
        # A tie's wavelet lacks the colour of the geology, so even a small lift of it may ring.
        other = self.estimated.at_scale(scale)
        own_gain, other_gain = (
            self.unchanged.lobes.main_lobe - t.lobes.main_lobe for t in (own, other)
        )
        return own if own_gain >= other_gain / 2 else other

    def _furthest_lift(self, scale: float) -> Trial:
        for reach in _REACHES:
            trial = self._measure(scale, reach)
            if not self._rings(trial):
                return trial
        return replace(self.unchanged, scale=scale)

    def sharpest(self) -> Trial:
        """At the lowest scale that gives the shortest main lobe. That may be 1."""
        trials = [self.at_scale(scale) for scale in _AUTO_SCALES] + [self.unchanged]
        trials = [trial for trial in trials if not self._rings(trial)]
        shortest = min(trial.lobes.main_lobe for trial in trials)
        tied = [trial for trial in trials if trial.lobes.main_lobe <= _TIE * shortest]
        return min(tied, key=lambda trial: trial.scale)

    def before_and_after(self, trial: Trial) -> tuple[Lobes, Lobes]:
        if trial.spectrum.coherence >= _MIN_COHERENCE:
            return self.unchanged.lobes, trial.lobes
        before, after = (t.spectrum.lobes(use_shared=False) for t in (self.unchanged, trial))
        return before, after

    def _rings(self, trial: Trial) -> bool:
        before = self.unchanged
        return (
            trial.lobes.echo > before.lobes.echo + _ADDED_ECHO
            or trial.far_echo > before.far_echo + _ADDED_ECHO
            or trial.lobes.side_energy > before.lobes.side_energy + _ADDED_SIDE_ENERGY
        )


def _trial(scale: float, responses: Array, output: Array) -> Trial:
    spectrum = SharedSpectrum.of(output)
    return Trial(scale, responses, spectrum.lobes(), spectrum.lobes(FINE_SMOOTHING).echo, spectrum)
