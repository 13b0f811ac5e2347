"""How a search went."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.utils.validation import check_is_fitted

from seisest.plotting._labels import axes_or_new, plain
from seisest.tuning import AutoTuner


def plot_history(tuner: AutoTuner, *, ax: Axes | None = None) -> Axes:
    """Draw every trial's score and the best so far, and return the axes."""
    check_is_fitted(tuner)
    ax = axes_or_new(ax)
    trials = tuner.trials_
    complete, pruned = (trials.score[trials.state == state] for state in ("COMPLETE", "PRUNED"))
    ax.plot(complete, "o", markersize=4, label="Trial")
    if len(pruned):
        ax.plot(pruned, "x", color="0.6", markersize=4, label="Stopped early")
    best_so_far = complete.cummax().reindex(trials.index).ffill()
    ax.step(trials.index, best_so_far, where="post", label="Best so far")
    if 0 in complete:
        ax.axhline(complete[0], color="0.3", linestyle=":", label="As given")
    n_failed = (trials.state == "FAIL").sum()
    ax.set(xlabel=f"Trial ({n_failed} failed)" if n_failed else "Trial", ylabel="Score")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()
    return ax


def plot_importance(tuner: AutoTuner, *, ax: Axes | None = None) -> Axes:
    """Draw how much each parameter decided the order of the trials, and return the axes.

    The shares are those of a forest of regression trees. With few trials they are only a hint.
    """
    check_is_fitted(tuner)
    scored = tuner.trials_.dropna(subset="score")
    params = scored.drop(columns=["score", "state", "error"])
    if params.empty or len(scored) < 3:
        raise ValueError(
            "Importance needs at least three trials with a score. Run a longer search."
        )
    forest = ExtraTreesRegressor(200, min_samples_leaf=2, random_state=0)
    forest.fit(params.apply(_as_ranks).to_numpy(), scored.score.rank())
    shares = pd.Series(forest.feature_importances_, params.columns).sort_values()
    ax = axes_or_new(ax)
    ax.barh(shares.index.map(plain), shares)
    ax.set(xlabel="Share of the variation in score")
    return ax


def _as_ranks(column: pd.Series) -> pd.Series:
    """Numbers by their order; words, such as "auto", after them."""
    numbers = pd.to_numeric(column, errors="coerce").rank(method="dense")
    words = pd.factorize(column.map(str))[0]
    return pd.Series(np.where(numbers.isna(), len(column) + words, numbers), column.index)
