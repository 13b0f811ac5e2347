"""What the scale filters share: the choice of their response, and their advice."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import FloatDistribution

from seisest._core.traces import Traces, as_rows
from seisest._utils.units import to_cycles
from seisest._utils.validation import Phase, check_flag, check_number, check_option, is_auto
from seisest._utils.warnings import warn
from seisest.base import SearchSpace, SectionTransformer
from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.filtering import rising_edge
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import restore_mutes, rows_of_runs
from seisest.dsp.core.ringing import FINE_SMOOTHING, Lobes, SharedSpectrum
from seisest.dsp.denoising.learned import Noise
from seisest.dsp.inversion.compression import CEILING_START, Compressor
from seisest.dsp.inversion.weak_band import Recovered, WeakBand
from seisest.dsp.transforms.gabor import Gabor
from seisest.exceptions import RingingWarning, SignalLossWarning, UnreliableResultWarning

_AUTO_SCALES = (3.0, 2.0, 1.8, 1.6, 1.45, 1.3, 1.15)
_ADDED_ECHO = 0.008
_ADDED_SIDE_ENERGY = 0.015
# Where the lift may end, over the top of the band.
_REACHES = (1.6, 1.4, 1.25, 1.1, 0.95, 0.8, 0.65, 0.5)
# Main lobes within this factor are equally short, and the lower scale is then the safer.
_TIE = 1.02
# Where neighbours share less than this, their statics notch that spectrum, which mimics ringing.
_MIN_COHERENCE = 0.3

Scale = float | Literal["auto"]
KeepLows = bool | Literal["auto"]

_MAX_ADDED_ECHO = 0.045
_MAX_ADDED_SIDE_ENERGY = 0.1
# Ringing is measured on runs of neighbouring traces. A warning needs fewer than a choice.
_RUN_TRACES = 16
_N_RUNS_TO_CHOOSE = 8
_N_RUNS_TO_WARN = 3
# A warning is due if this share of the compressed wavelet's energy lies beyond Nyquist.
_MAX_LOST_ENERGY = 0.05
# A warning is due below this share of the requested shortening. Ordinary noise leaves about half.
_MIN_REACHED = 0.25
# The share is lower with the lows kept, because they widen the main lobe.
_MIN_REACHED_WITH_LOWS = 0.1
# A shortfall of less than this in scale is within the measure's error.
_MIN_SHORTFALL = 0.15


@dataclass(frozen=True)
class Trial:
    scale: float
    responses: Array
    lobes: Lobes
    far_echo: float
    spectrum: SharedSpectrum
    reach: float | None = None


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
        return replace(_trial(scale, responses, self.apply(self.sample, responses)), reach=reach)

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
        trials, shortest = [self.unchanged], self.unchanged.lobes.main_lobe
        for trial in map(self.at_scale, _AUTO_SCALES):
            if not self._rings(trial):
                trials.append(trial)
                shortest = min(shortest, trial.lobes.main_lobe)
                # Once the lift is not cut short, a lower scale can only give a longer lobe.
                if trial.reach == _REACHES[0] and trial.lobes.main_lobe > _TIE * shortest:
                    break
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


def _as_cube(section: Array, grid: Grid | None) -> Array:
    return section.reshape(*(grid or (1, -1)), section.shape[1])


class WaveletScaler(SectionTransformer):
    """Base of the filters that swap a wavelet ``w(t)`` for ``w(scale * t)``."""

    scales_wavelet = True
    scale: Scale
    keep_lows: KeepLows
    alpha: float
    phase: Phase
    max_frequency: float | None
    along_beds: bool
    noise: Noise
    response_: Array
    _weak_band: WeakBand | None = None
    _known: list[tuple[Array, Recovered]] | None = None
    """During `fit_transform`: the fitted section and its recovery, which need not be made twice."""

    @property
    def works_on_cubes(self) -> bool:
        return bool(self.along_beds)

    @property
    def overlap_traces(self) -> int:
        return 160 if self.along_beds else 0

    @property
    def overlap_on_cubes(self) -> int:
        return 20 if self.along_beds else 0

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None, **fit_params: Any) -> Any:
        """`fit` to `X`, and then `transform` it."""
        self._known = []
        try:
            return super().fit_transform(X, y, **fit_params)
        finally:
            del self._known

    def search_space(self) -> SearchSpace:
        space: SearchSpace = {}
        if not is_auto(self.scale):
            space["scale"] = FloatDistribution(1.0, max(3.0, 1.5 * float(self.scale)), log=True)
        return space | {"alpha": FloatDistribution(1e-8, 1e-1, log=True)}

    def fit_summary(self) -> str:
        """What the commands print: the automatic scale, and why an option changed nothing."""
        sentences = []
        if self.along_beds and not self.along_beds_:
            sentences.append(
                "It works trace by trace, because the traces are few or unrelated, or their beds "
                "are too steep or cross."
            )
        if is_auto(self.scale) and self.scale_ > 1:
            sentences.append(f'"auto" chose a scale of {self.scale_:g}.')
            if self.keep_lows_:
                lows = np.median(np.abs(self.response_[..., 0]))
                sentences.append(f"The lows are multiplied by {lows:.2f}.")
        elif is_auto(self.scale):
            effect = "only removes noise" if self.along_beds_ else "leaves the data unchanged"
            sentences.append(f'"auto" {effect}, because {self._why_unchanged}.')
        return " ".join(sentences)

    def _fit_traces(self, traces: Traces) -> None:
        grid = traces.geometry.grid if self.along_beds else None
        self._fit(as_rows(traces.array) if grid else traces.in_spatial_order, grid)

    @abstractmethod
    def _fit(self, section: Array, grid: Grid | None = None) -> None:
        """`grid` is that of a cube, which only `along_beds` needs."""

    def _recover(
        self, section: Array, grid: Grid | None, gabor: Gabor | None = None, smoothing: float = 0
    ) -> Recovered | None:
        """None if the filter works trace by trace. Sets `along_beds_`."""
        cube = _as_cube(section, grid)
        found = WeakBand.fit(cube, self.noise, gabor, smoothing) if self.along_beds else None
        self._weak_band, recovered = found or (None, None)
        self.along_beds_ = found is not None
        if recovered and self._known is not None:
            self._known.append((cube, recovered))
        return recovered

    @property
    def _keeps_lows(self) -> bool:
        return is_auto(self.scale) if is_auto(self.keep_lows) else bool(self.keep_lows)

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        if self._weak_band is None or not section.any():
            return super()._transform_on(section, grid)
        cube = _as_cube(section, grid)
        known = (each for fitted, each in self._known or [] if np.array_equal(fitted, cube))
        recovered = next(known, None) or self._weak_band.recover(cube)
        return self._weak_band.filtered(recovered, self.response_)

    def _check_parameters(self) -> None:
        check_flag(self.along_beds, "along_beds")
        check_option(self.noise, "noise", get_args(Noise))
        if isinstance(self.scale, str) and not is_auto(self.scale):
            raise TypeError(f'scale must be a number or "auto", not {self.scale!r}.')
        if not is_auto(self.scale):
            check_number(self.scale, "scale", at_least=1)
        if not (is_auto(self.keep_lows) or isinstance(self.keep_lows, bool | np.bool_)):
            raise TypeError(f'keep_lows must be True, False or "auto", not {self.keep_lows!r}.')
        check_number(self.alpha, "alpha", at_least=0)
        check_option(self.phase, "phase", get_args(Phase))
        if self.max_frequency is not None:
            check_number(self.max_frequency, "max_frequency", above=0)

    def _choose_responses(
        self,
        section: Array,
        recovered: Recovered | None,
        compressors: list[Compressor],
        apply: Callable[[Array, Array], Array],
        estimated: list[Compressor] | None = None,
    ) -> Array:
        """A row for each compressor. Sets `scale_` and `keep_lows_`, and gives any warning.

        `recovered` is the section after `_recover`.
        If the compressors are those of a given wavelet, `estimated` are those of the data's own.
        """
        self.keep_lows_ = self._keeps_lows
        is_choosing = self.keep_lows_ or is_auto(self.scale)
        n_runs = _N_RUNS_TO_CHOOSE if is_choosing else _N_RUNS_TO_WARN
        rows = rows_of_runs(section, n_runs, _RUN_TRACES)
        sample = without_clear_bias(section[rows])
        frequencies = compressors[0].frequencies
        power = np.sum([part.power for part in compressors], axis=0)
        ceiling = self._ceiling(frequencies)
        cut = SharedSpectrum.of(sample).high_cut() if self.keep_lows_ and sample.any() else np.inf
        if self._weak_band and recovered:
            sample = self._weak_band.filtered(Recovered(*(each[rows] for each in recovered)))

        def design(
            scale: float, reach: float | None, parts: list[Compressor] = compressors
        ) -> Array:
            if reach is None:
                return ceiling * np.array([part.plain(scale) for part in parts])
            return ceiling * np.array([part.keeping_lows(scale, reach, cut) for part in parts])

        def filtered(traces: Array, responses: Array) -> Array:
            return restore_mutes(apply(traces, responses), traces)

        if not (sample.any() and power.any()):
            self.scale_ = 1.0 if is_auto(self.scale) else float(self.scale)
            self._why_unchanged = "no signal stands out from the noise"
            if sample.any():
                warn(
                    UnreliableResultWarning if is_choosing else SignalLossWarning,
                    f"No signal stands out from the noise, so {type(self).__name__} will "
                    f"{'change nothing' if is_choosing else 'return zeros'}. Fit it on more "
                    "traces, or denoise first.",
                )
            return design(self.scale_, 1.0 if is_choosing else None)

        if not compressors[0].spectrum.is_shared:
            # Such traces' noise does not cancel between neighbours, so it is filtered out.
            sample = filtered(sample, np.array([part.signal_share() for part in compressors]))
        control = RingingControl(sample, filtered, design, self.keep_lows_)
        if estimated:
            control = replace(
                control, estimated=replace(control, design=partial(design, parts=estimated))
            )
        if is_auto(self.scale):
            chosen = control.sharpest()
            self._why_unchanged = (
                "every scale would ring, or would hardly shorten the wavelet. The band is already "
                "flat, or it ends sharply, or noise hides its high frequencies"
            )
            # Only with the lows kept does a scale of 1 change nothing.
            self.keep_lows_ |= chosen.scale == 1
        else:
            chosen = control.at_scale(float(self.scale))
            lost = power[frequencies * chosen.scale > NYQUIST].sum() / power.sum()
            self._advise(lost, *control.before_and_after(chosen))
        self.scale_ = chosen.scale
        return chosen.responses

    def _ceiling(self, frequencies: Array) -> Array:
        if self.max_frequency is None:
            return np.ones(len(frequencies))
        cut = to_cycles(self.max_frequency, "max_frequency", self._sample_interval)
        return 1 - rising_edge(frequencies, CEILING_START * cut, cut)

    def _advise(self, lost: float, before: Lobes, after: Lobes) -> None:
        """`lost` is the share of the compressed wavelet's energy beyond Nyquist."""
        scale = float(self.scale)
        reached = before.main_lobe / (after.main_lobe + TINY)
        least = _MIN_REACHED_WITH_LOWS if self.keep_lows_ else _MIN_REACHED
        if lost > _MAX_LOST_ENERGY and self.max_frequency is None and not self.keep_lows_:
            warn(
                RingingWarning,
                f"scale={scale:g} moves {lost:.0%} of the wavelet's energy beyond Nyquist, where "
                'it is cut, so the output may ring. Use scale="auto", or resample the data more '
                "finely.",
            )
        elif (
            after.echo > before.echo + _MAX_ADDED_ECHO
            or after.side_energy > before.side_energy + _MAX_ADDED_SIDE_ENERGY
        ):
            warn(
                RingingWarning,
                f"scale={scale:g} will ring, and side lobes can pass for thin beds: the echo goes "
                f"from {before.echo:.0%} to {after.echo:.0%} of the peak, and the side energy from "
                f"{before.side_energy:.0%} to {after.side_energy:.0%}. The data's band ends too "
                'early for it. Use scale="auto".',
            )
        if reached - 1 < least * (scale - 1) and scale - reached > _MIN_SHORTFALL:
            cure = "Lower" if self.along_beds else "Denoise first, set along_beds=True, lower"
            warn(
                UnreliableResultWarning,
                f"scale={scale:g} was asked for, and the wavelet becomes only {reached:.2f} times "
                f"shorter: the higher frequencies are missing, or lost in noise. {cure} "
                'alpha, or use scale="auto".',
            )
