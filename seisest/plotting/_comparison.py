"""The results of `compare`."""

from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from seisest._utils.validation import check_share
from seisest.comparison import summarize
from seisest.comparison._figures import with_unit
from seisest.comparison._results import UNPROCESSED, chosen_metric
from seisest.comparison._significance import mean_ranks
from seisest.plotting._labels import axes_or_new, plain

_MAX_COLUMNS = 4


def plot_sweep(results: pd.DataFrame, metric: str | None = None) -> Figure:
    """Draw a metric, by default the first, against the input SNR, with its spread over repeats."""
    if "input_snr" not in results:
        raise ValueError("These results are no sweep. Make one: compare(..., snr=[-5, 0, 5]).")
    metric, figure, panels = _panels(results, metric, (5, 4))
    for ax, scores in panels:
        for number, (method, curve) in enumerate(scores.groupby("method", sort=False)):
            curve = curve.reset_index().sort_values("input_snr")
            snr, mean, std = curve.input_snr, curve["mean"], curve["std"]
            style: dict[str, Any] = {"marker": "os^"[number // 11 % 3]}
            if method == UNPROCESSED:
                style = {"color": "0.5", "linestyle": ":"}
            (line,) = ax.plot(snr, mean, label=plain(method), markersize=4, **style)
            ax.fill_between(snr, mean - std, mean + std, color=line.get_color(), alpha=0.2, lw=0)
        ax.set(xlabel="Input SNR (dB)", ylabel=plain(with_unit(metric)))
    figure.legend(handles=list(panels[0][0].lines), loc="outside right upper")
    return figure


def plot_scores(results: pd.DataFrame, metric: str | None = None) -> Figure:
    """Draw each method's mean of a metric, by default the first, with its spread over repeats."""
    if "input_snr" in results:
        raise ValueError("These results are a sweep. Draw them with plot_sweep.")
    methods = results.method.unique()
    metric, figure, panels = _panels(results, metric, (3, 1 + 0.2 * len(methods)))
    for ax, scores in panels:
        scores = scores.reindex(methods)
        spreads = scores["std"].fillna(0)
        ax.errorbar(scores["mean"], range(len(methods)), xerr=spreads, fmt="o", markersize=4)
        ax.set_yticks(range(len(methods)), map(plain, methods))
        ax.tick_params(labelleft=ax.get_subplotspec().is_first_col())  # type: ignore[union-attr]
        ax.set(xlabel=plain(with_unit(metric)), ylim=(len(methods) - 0.5, -0.5))
    return figure


def plot_ranks(
    results: pd.DataFrame, metric: str | None = None, *, alpha: float = 0.05, ax: Axes | None = None
) -> Axes:
    """Draw each method's mean rank over all cases and repeats, and return the axes.

    Two methods differ where their bars do not overlap: that is the Nemenyi test at level `alpha`
    (Demsar, 2006). Methods that it cannot tell from the best are filled. It needs more repeats
    than the paired tests of `significance`.
    """
    check_share(alpha, "alpha")
    metric = chosen_metric(results, metric)
    ranks, least_difference, count = mean_ranks(results, metric, alpha)
    ax, half = axes_or_new(ax), least_difference / 2
    ax.axvspan(ranks.iloc[0] - half, ranks.iloc[0] + half, color="0.9")
    for row, rank in enumerate(ranks):
        fill = "C0" if rank - ranks.iloc[0] <= least_difference else "white"
        ax.errorbar(rank, row, xerr=half, fmt="o", color="C0", markerfacecolor=fill, capsize=3)
    ax.set_yticks(
        range(len(ranks)), [f"{plain(name)} ({rank:.1f})" for name, rank in ranks.items()]
    )
    ax.set(xlabel=f"Mean rank by {plain(metric)} over {count} realisations; 1 is the best")
    ax.set(ylim=(len(ranks) - 0.5, -0.5), title=f"Bars that do not overlap differ (p < {alpha:g})")
    return ax


def _panels(
    results: pd.DataFrame, metric: str | None, size: tuple[float, float]
) -> tuple[str, Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A titled panel for each data set, with its table of means and deviations."""
    metric = chosen_metric(results, metric)
    summary = summarize(results, ascending=False).reindex(columns=[metric, f"{metric}_std"])
    scores = summary.set_axis(["mean", "std"], axis=1)
    groups = scores.replace([np.inf, -np.inf], np.nan).groupby("dataset", sort=False)
    n_rows = -(-len(groups) // _MAX_COLUMNS)
    n_columns = -(-len(groups) // n_rows)
    figure = plt.figure(figsize=(2.5 + size[0] * n_columns, size[1] * n_rows), layout="constrained")
    panels = []
    for number, (dataset, table) in enumerate(groups):
        ax = figure.add_subplot(n_rows, n_columns, number + 1, title=plain(dataset))
        ax.grid(alpha=0.3)
        panels.append((ax, table.droplevel("dataset")))
    return metric, figure, panels
