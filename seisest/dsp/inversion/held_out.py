"""Scores at a well, on samples that neither the tie nor the estimate has seen."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import fft

from seisest.dsp import TINY, Array
from seisest.dsp.inversion.tie import BLOCK_PERIODS, Fold

_N_DRAWS = 2000
_INTERVAL = (0.05, 0.95)
# The best filter has a free gain at knots that lie this share of the dominant frequency apart.
_KNOT_SPACING = 0.4


@dataclass(frozen=True)
class HeldOut:
    """Estimates and the log's own series, on the unseen samples of one fold after another."""

    times: Array
    estimate: Array
    truth: Array

    @classmethod
    def of(cls, folds: Sequence[Fold], pair_of: Callable[[Fold], tuple[Array, Array]]) -> Self:
        """`pair_of` gives an estimate and its truth. Their levels are matched on seen samples."""
        estimates, truths = [], []
        for fold in folds:
            estimate, truth = pair_of(fold)
            level = np.linalg.norm(truth[fold.seen]) / (np.linalg.norm(estimate[fold.seen]) + TINY)
            estimates.append(level * estimate[fold.unseen])
            truths.append(truth[fold.unseen])
        times = np.concatenate([fold.unseen for fold in folds])
        return cls(times, np.concatenate(estimates), np.concatenate(truths))

    @property
    def correlation(self) -> float:
        return float(_correlation(self._products()))

    def interval_of_gain(self, baseline: "HeldOut", period: float) -> Array:
        """The 90 % interval, from a paired circular block bootstrap (Politis and Romano, 1992)."""
        ours, theirs = self._products(), baseline._products()
        n_times, size = ours.shape[1], round(BLOCK_PERIODS * period)
        # The seed is fixed, so that a score is the same each time.
        starts = np.random.default_rng(0).integers(n_times, size=(_N_DRAWS, n_times // size + 1, 1))
        draws = (starts + np.arange(size)).reshape(_N_DRAWS, -1)[:, :n_times] % n_times
        return np.quantile(_correlation(ours[:, draws]) - _correlation(theirs[:, draws]), _INTERVAL)

    def _products(self) -> Array:
        """The three products that make a correlation, summed over the folds at each time."""
        products = self.estimate * self.truth, self.estimate**2, self.truth**2
        return np.array([np.bincount(self.times - self.times.min(), each) for each in products])


def best_filtered(
    folds: Sequence[Fold], pair_of: Callable[[Fold], tuple[Array, Array]], period: float
) -> HeldOut:
    """The estimate after the smooth zero-phase filter that is fitted on the scored samples."""
    knots = np.arange(0, 0.5 + _KNOT_SPACING / period, _KNOT_SPACING / period)
    designs, truths = [], []
    for fold in folds:
        estimate, truth = pair_of(fold)
        n_fft = 2 * len(estimate)
        gains = [np.interp(fft.rfftfreq(n_fft), knots, row) for row in np.eye(len(knots))]
        bands = fft.irfft(fft.rfft(estimate, n_fft) * gains)
        level = np.linalg.norm(truth[fold.seen]) / (np.linalg.norm(estimate[fold.seen]) + TINY)
        designs.append(level * bands[:, fold.unseen].T)
        truths.append(truth[fold.unseen])
    design, truth = np.concatenate(designs), np.concatenate(truths)
    weights = np.linalg.lstsq(design, truth, rcond=1e-3)[0]
    return HeldOut(np.concatenate([fold.unseen for fold in folds]), design @ weights, truth)


def _correlation(products: Array) -> Array:
    shared, first, second = products.sum(axis=-1)
    return shared / (np.sqrt(first * second) + TINY)
