"""What a step does to small geology, measured by planting some in the user's own data."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from seisest._core import executor
from seisest._core.pipelines import (
    NativeStep,
    Traits,
    leading_denoisers,
    output_label,
    steps_of,
    thawed,
)
from seisest._core.traces import Traces
from seisest._utils.validation import Seed, as_generator
from seisest._utils.warnings import holding_warnings
from seisest.dsp import TINY, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import sampled_rows
from seisest.dsp.core.spectra import centroid, dominant_period
from seisest.io._containers import as_traces
from seisest.metrics._planted import FEATURES, MIN_PERIODS, MIN_WIDTH, Feature, Plot, choose_plots

# Each feature is planted in up to this many plots.
_N_PLANTINGS = 8

Changes = Callable[[list[tuple[Plot, Array]]], list[Array]]
"""How the output changes in each plot, if those values are added to the data there."""


def share_kept(estimator: Any, X: Any, *, random_state: Seed = None) -> pd.DataFrame:
    """Plant small geology in `X`, and measure how much of it a step keeps. It needs no truth.

    `leakage` cannot see the loss of what only a few traces hold. This can. It takes about as long
    as seven calls of ``transform``, so of a large survey give a part.

    Parameters
    ----------
    estimator : estimator, Pipeline or function
        A fitted one is used as it is. Otherwise a copy is fitted to `X`.
    X : line, cube, Section or DataArray
        A stack, with at least 24 traces side by side.
    random_state : int, Generator or RandomState, optional
        It chooses the places. Give all methods the same integer.

    Returns
    -------
    DataFrame
        A row for each ``feature``, ``size`` and ``strength``. The ``share`` is 1 if the feature is
        kept whole, and 0 if it is lost. It is a mean over ``n_places``; with few, it is rough.

        The features are a channel, a fault, a pockmark, clinoforms, a crossing event, a flat spot
        and an amplitude anomaly. The size is a width in traces. The strength of a fault or a
        pockmark is its depth, in dominant periods. That of the others is their amplitude, over the
        rms of the data around them. Of a fault, the step between its two sides is measured.

    Notes
    -----
    For a feature x and a step f::

        share = (f(X + x) - f(X)) . x / (x . x)

    A step that sharpens, amplifies or turns the phase is meant to change x. So a continuous bed is
    planted too, and x is replaced by x under the filter that this bed went through. The measure is
    our own.

    Examples
    --------
    >>> from seisest import FXDecon, datasets, metrics
    >>> noisy = datasets.make_layers(snr=5, random_state=0).data
    >>> shares = metrics.share_kept(FXDecon(), noisy, random_state=0).groupby("feature").share
    >>> bool(shares.mean()["fault"] < 0.5 < shares.mean()["flat spot"])
    True
    """
    if isinstance(estimator, type) or not (hasattr(estimator, "fit") or callable(estimator)):
        raise TypeError(
            "share_kept takes the method and then the data, such as share_kept(FXDecon(), X), "
            "since it must run the method several times."
        )
    if reason := why_not_measurable(steps_of(estimator)):
        raise ValueError(reason)
    traces = as_traces(X)
    steps = _fitted_steps(estimator, traces)
    shares = shares_of(steps, traces, FEATURES, 5, as_generator(random_state))
    if shares.empty:
        raise ValueError(
            f"X has no room for geology. That needs {MIN_WIDTH} live traces side by side, of "
            f"{MIN_PERIODS} periods each. Give a larger part of the stack."
        )
    return shares


def why_not_measurable(steps: list[Any]) -> str | None:
    for step in map(thawed, steps):
        traits = Traits.of(step)
        if traits.needs_whole_gathers or traits.is_surface_consistent or output_label([step]):
            return (
                f"{type(step).__name__} does not turn a stack into a stack, so share_kept cannot "
                "follow geology through it. Give the other steps alone."
            )
    return None


def _fitted_steps(estimator: Any, traces: Traces) -> list[Any]:
    if not hasattr(estimator, "fit"):
        return executor.runnable_steps(estimator)
    steps = steps_of(estimator)
    if all(map(_is_fitted, steps)):
        return list(map(executor.frozen, steps))
    steps = steps_of(executor.copy_for(estimator, traces.geometry.dt))
    with holding_warnings():
        executor.fit(steps, [traces])
    return steps


def _is_fitted(step: Any) -> bool:
    if not hasattr(step, "__sklearn_tags__"):
        return any(name.endswith("_") for name in vars(step))
    try:
        check_is_fitted(step)
    except NotFittedError:
        return False
    return True


def shares_of(
    steps: list[Any], traces: Traces, features: list[Feature], n_runs: int, rng: np.random.Generator
) -> pd.DataFrame:
    """For fitted steps, in `n_runs` if there are enough plots for that. Empty if there are none."""
    rows = sampled_rows(traces.samples)
    period = dominant_period(without_clear_bias(traces.samples[rows])) if len(rows) else np.inf
    if not (plots := choose_plots(traces, period, _N_PLANTINGS * len(features), rng)):
        return pd.DataFrame()
    changes = _changes_by(steps, traces)
    filters = _filters_of_beds(steps, plots, changes)
    n_places = int(np.clip(n_runs * len(plots) // len(features), 1, _N_PLANTINGS))
    waiting = n_places * features
    sums = {feature: np.zeros(2) for feature in features}
    for first in range(0, len(waiting), len(plots)):
        batch = list(zip(waiting[first:], rng.permutation(len(plots)), strict=False))
        planted = [(plots[at], feature.in_plot(plots[at])) for feature, at in batch]
        for (feature, at), (_, added), found in zip(batch, planted, changes(planted), strict=True):
            added, found = map(feature.part_that_counts, (added, found))
            expected = _filtered(added, filters[at]) if filters else added
            share = np.vdot(found, expected) / (np.vdot(expected, expected) + TINY)
            # A fault among weak beds is weak too, and counts for less.
            sums[feature] += np.vdot(added, added) * np.array([share, 1])
    table = pd.DataFrame(features).rename(columns={"name": "feature"})
    shares = [total / (weight + TINY) for total, weight in sums.values()]
    return table.assign(share=shares, n_places=n_places)


def _changes_by(steps: list[Any], traces: Traces) -> Changes:
    def output_for(samples: Array) -> Array:
        with holding_warnings():
            return executor.apply(steps, traces.with_samples(samples)).samples

    before = output_for(traces.samples)

    def changes(planted: list[tuple[Plot, Array]]) -> list[Array]:
        samples = traces.samples.copy()
        for plot, values in planted:
            is_there = plot.rows >= 0
            samples[plot.rows[is_there], plot.times] += plot.level * values[is_there]
        change = output_for(samples) - before
        return [change[p.rows, p.times] * p.live / np.float64(p.level) for p, _ in planted]

    return changes


def _filters_of_beds(steps: list[Any], plots: list[Plot], changes: Changes) -> list[Array]:
    """The spectrum of the filter that a continuous bed goes through in each plot.

    There are none if the steps only take away, so that a dimmed bed counts as a loss.
    """
    steps = list(map(thawed, steps))
    only_denoise = len(leading_denoisers(steps)) == len(steps)
    if only_denoise and all(isinstance(step, NativeStep) for step in steps):
        return []
    beds = [plot.continuous_bed() for plot in plots]
    filters, powers = [], []
    for bed, found in zip(beds, changes(list(zip(plots, beds, strict=True))), strict=True):
        middle = np.s_[:, bed.shape[1] // 4 : -(bed.shape[1] // 4)]
        given, output = (fft.rfft(x[middle], 2 * bed.shape[2]) for x in (bed, found))
        power = np.square(np.abs(given)).sum(axis=(0, 1))
        is_in_band = power > 1e-3 * power.max()
        filters.append(is_in_band * (output * given.conj()).sum(axis=(0, 1)) / (power + TINY))
        powers.append(power)
    is_meant = not only_denoise or _reshapes(np.mean(filters, axis=0), np.mean(powers, axis=0))
    return filters if is_meant else []


def _reshapes(gains: Array, power: Array) -> bool:
    """Whether a filter amplifies a wavelet of this power, sharpens it, or turns its phase."""
    output, frequencies = np.abs(gains) ** 2 * power, np.arange(len(power))
    if not output.any():
        return False
    likeness = np.sum(gains.real * power) / np.sqrt(output.sum() * power.sum())
    is_sharper = centroid(frequencies, output) > 1.05 * centroid(frequencies, power)
    return bool(output.sum() > 1.2 * power.sum() or is_sharper or likeness < 0.7)


def _filtered(values: Array, gains: Array) -> Array:
    n_times = values.shape[-1]
    return fft.irfft(fft.rfft(values, 2 * n_times) * gains)[..., :n_times]
