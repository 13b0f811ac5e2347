"""What a search aims at: a target that is given, or a well."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Bunch, get_tags

from seisest._core.pipelines import is_frozen, scale_names, steps_of
from seisest._utils import limits
from seisest._utils.validation import check_count
from seisest._utils.warnings import holding_warnings, warn
from seisest.dsp.core.spectra import dominant_period
from seisest.exceptions import UnreliableResultWarning
from seisest.io._containers import shape_of
from seisest.metrics._risk import N_DRAWS, check_is_denoiser
from seisest.metrics._well_target import is_well
from seisest.tuning._scoring import Fitted, is_model, is_pair, realize, well_models, with_probes
from seisest.tuning._space import Params

# A scale below this sharpens next to nothing.
_MIN_SCALE = 1.1
# A search is heading there once it has given up this share of the sharpening that it was given.
_GIVEN_UP = 0.5
# A smaller loss is within the scatter: as a share of a score, or in correlation with a well.
_MAX_LOSS = 0.02


# Warnings about what a search found.


def check_scale_has_a_goal(scales: Params, best: Params, model: Bunch) -> None:
    """Against a target with the data's own wavelet, the best scale is no scale."""
    for name, start in scales.items():
        end = best[name]
        if not (isinstance(start, int | float) and isinstance(end, int | float)):
            continue
        has_fallen = end < _MIN_SCALE or end - 1 < _GIVEN_UP * (start - 1)
        if has_fallen and start >= _MIN_SCALE and not _is_compressed(model):
            warn(
                UnreliableResultWarning,
                f"The search drove {name} from {start:g} to {end:.2f}, because the target's "
                "wavelet is no shorter than the data's. Make the target with target_scale, or "
                "give no target, to tune on twins.",
            )


def _is_compressed(model: Bunch) -> bool:
    data, target = (np.atleast_2d(np.asarray(x, float)) for x in (model.data, model.target))
    return dominant_period(data) > _MIN_SCALE * dominant_period(target)


def check_validation_confirms(tuned: float, given: float) -> None:
    if tuned < given - _MAX_LOSS * abs(given):
        warn(
            UnreliableResultWarning,
            f"On a realisation that the search did not see, its winner scores {tuned:.3g} and the "
            f"given parameters {given:.3g}: it fitted chance. Keep the given ones, or raise "
            "n_realizations.",
        )


def check_well_confirms(tuned: float, given: float) -> None:
    if tuned < given - _MAX_LOSS:
        warn(
            UnreliableResultWarning,
            "On the blocks that the search did not see, its winner matches the well at "
            f"{tuned:.2f} and the given parameters at {given:.2f}: it fitted chance. Keep the "
            "given ones, or search fewer parameters.",
        )


class Split(NamedTuple):
    searched: list[Bunch]
    confirmations: Sequence[list[Bunch]] = ()
    """On each of these groups, the winner's mean must not fall below that of the given setting."""
    validation: Bunch | None = None
    """The winner is only scored on this realisation, and not chosen by it."""

    def ready_for(self, given: BaseEstimator, needs_probes: bool, seed: int) -> "Split":
        """With what each data set needs beside its data and target."""
        if needs_probes:
            check_is_denoiser(given)

        def ready(model: Bunch) -> Bunch:
            if needs_probes and "probes" not in model:
                model = with_probes(model, seed, N_DRAWS)
            if "probes" in model:
                # The given setting may fail, and the search then goes on without a rival.
                with suppress(Exception), holding_warnings():
                    return Bunch(**model, given_risk=Fitted.fit(clone(given), model, None).risk())
            return model

        searched, *groups = ([*map(ready, each)] for each in (self.searched, *self.confirmations))
        if any(map(_is_supervised, steps_of(given))):
            # On its own training data, the setting that overfits most would win.
            searched = [Bunch(**model, teacher=_other(model, searched)) for model in searched]
        return Split(searched, groups, self.validation and ready(self.validation))


def _is_supervised(step: Any) -> bool:
    has_tags = isinstance(step, BaseEstimator) and not is_frozen(step)
    return has_tags and get_tags(step).target_tags.required


def _other(model: Bunch, models: list[Bunch]) -> Bunch:
    """Another realisation whose traces are as long, if there is one."""
    alike = (each for each in models if shape_of(each.data)[-1:] == shape_of(model.data)[-1:])
    return next((each for each in alike if each is not model), model)


@dataclass(frozen=True)
class Task:
    estimator: BaseEstimator
    source: Any
    """A generator, or a list of data sets with their targets."""
    goal: str = "the given target"
    settled: Params = field(default_factory=dict)
    """Parameters that were chosen before the search, and are set on `estimator`."""
    field_data: Any = None
    """What the winner is fitted to, if not the first realisation."""

    def split(self, seed: int, n_realizations: int) -> Split:
        if callable(self.source):
            return draw(lambda _, each: realize(self.source, each), seed, n_realizations)
        return Split([realize(model) for model in self.source])

    def first_twin(self, split: Split) -> Bunch | None:
        return None

    def check_result(self, tuner: Any, given: Params, model: Bunch) -> None:
        scales = {name: given[name] for name in scale_names(self.estimator) if name in given}
        if model.target is not None:
            check_scale_has_a_goal(scales, tuner.best_params_, model)
        check_validation_confirms(tuner.validation_score_, tuner.default_score_)


class WellTask(Task):
    """Its `source` is the traces and the well."""

    def split(self, seed: int, n_realizations: int) -> Split:
        X, well = self.source
        searched, unseen = well_models(X, well, self.estimator)[0]
        # A confirmation would let the blocks that are kept back choose the winner.
        return Split([searched], validation=unseen)

    def check_result(self, tuner: Any, given: Params, model: Bunch) -> None:
        check_well_confirms(tuner.validation_score_, tuner.default_score_)


def task_with_target(estimator: BaseEstimator, X: Any, y: Any) -> Task:
    if y is not None and not (is_model(X) or callable(X)):
        X = X, y
    if is_pair(X) and is_well(X[1]):
        return WellTask(estimator, X, "the well")
    return Task(estimator, X if callable(X) or isinstance(X, list) else [X])


def seeds_from(seed: int, n_realizations: int) -> list[int]:
    """One for each realisation that is searched on, and two more."""
    count = check_count(n_realizations, "n_realizations", at_most=limits.REALIZATIONS)
    return np.random.default_rng(seed).integers(2**32, size=count + 2).tolist()


def draw(make: Callable[[int, int], Bunch], seed: int, n_realizations: int) -> Split:
    """`make` takes a realisation's number and seed."""
    seeds = seeds_from(seed, n_realizations)
    *searched, confirmation, validation = (make(*each) for each in enumerate(seeds))
    return Split(searched, [[confirmation]], validation)
