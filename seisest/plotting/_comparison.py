"""The results of comparisons and of searches."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.utils.validation import check_is_fitted

from seisest._utils.validation import check_option, check_share
from seisest.comparison import summarize
from seisest.comparison._outputs import outputs_of, select_rows
from seisest.comparison._results import UNPROCESSED, case_columns, chosen_metric, swept_label
from seisest.comparison._significance import mean_ranks
from seisest.comparison._tables import decimals_for, label, with_unit
from seisest.io._containers import as_traces
from seisest.metrics import local_similarity
from seisest.plotting._sections import (
    ColourScale,
    axes_or_new,
    draw_section,
    is_comparable,
    middle_line,
    plain,
)
from seisest.tuning import AutoTuner

_MAX_COLUMNS = 4


def plot_sweep(results: pd.DataFrame, metric: str | None = None, *, x: str | None = None) -> Figure:
    """Draw a metric, by default the first, against a swept argument, with its spread over repeats.

    `x` names that argument; by default it is the last. Each value of any other gets its own panel.
    """
    if not (swept := case_columns(results)[1:]):
        raise ValueError("These results are no sweep. Make one: compare(..., snr=[-5, 0, 5]).")
    check_option(x := x or swept[-1], "x", swept)
    is_number = pd.api.types.is_numeric_dtype(results[x])
    metric, figure, panels = _panels(results, metric, (5, 4), x)
    for ax, scores in panels:
        for number, (method, curve) in enumerate(scores.groupby("method", sort=False)):
            curve = curve.reset_index().sort_values(x) if is_number else curve.reset_index()
            values = curve[x] if is_number else curve[x].map(label).map(plain)
            mean, std = curve["mean"], curve["std"]
            style: dict[str, Any] = {"marker": "os^"[number // 11 % 3]}
            if method == UNPROCESSED:
                style = {"color": "0.5", "linestyle": ":"}
            (line,) = ax.plot(values, mean, label=plain(method), markersize=4, **style)
            ax.fill_between(values, mean - std, mean + std, color=line.get_color(), alpha=0.2, lw=0)
        ax.set(
            xlabel="Input SNR (dB)" if x == "input_snr" else plain(x),
            ylabel=plain(with_unit(metric)),
        )
    figure.legend(handles=list(panels[0][0].lines), loc="outside right upper")
    return figure


def plot_scores(results: pd.DataFrame, metric: str | None = None) -> Figure:
    """Draw each method's mean of a metric, by default the first, with its spread over repeats."""
    if len(case_columns(results)) > 1:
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
    than the paired tests of `significance`. The levels of a sweep share their seeds, so together
    they count as one realisation, and so do repeats on the same data.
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


def plot_share_kept(
    shares: pd.DataFrame | Mapping[str, pd.DataFrame], *, ax: Axes | None = None
) -> Axes:
    """Draw a table of `metrics.share_kept`, or a dict of those by method, and return the axes."""
    tables = shares if isinstance(shares, Mapping) else {"": shares}
    keys = ["feature", "size", "strength"]
    if not tables or not all({*keys, "share"} <= set(table) for table in tables.values()):
        raise ValueError("Pass the result of metrics.share_kept, or a dict of such results.")
    by_method = pd.DataFrame({name: table.set_index(keys).share for name, table in tables.items()})
    if ax is None:
        _, ax = plt.subplots(figsize=(8, 1.5 + 0.22 * len(by_method)), layout="constrained")
    rows, features = np.arange(len(by_method)), by_method.index.get_level_values(0)
    for number, (name, values) in enumerate(by_method.items()):
        ax.plot(values, rows, "os^Dv"[number % 5], label=plain(str(name)), markersize=5, alpha=0.8)
    ax.axvline(1, color="0.5", linestyle=":")
    for row in rows[1:][features[1:] != features[:-1]]:
        ax.axhline(row - 0.5, color="0.85", linewidth=0.8)
    ax.set_yticks(rows, ["{}: {}, {:g}".format(*key) for key in by_method.index], fontsize="small")
    ax.set(xlabel="Share kept", ylabel="Feature: traces wide, strength")
    ax.set(xlim=(min(0, ax.get_xlim()[0]), None), ylim=(len(rows) - 0.5, -0.5))
    if isinstance(shares, Mapping):
        ax.legend(loc="lower left")
    return ax


def _panels(
    results: pd.DataFrame, metric: str | None, size: tuple[float, float], x: str | None = None
) -> tuple[str, Figure, list[tuple[Axes, pd.DataFrame]]]:
    """A titled panel for each case but for `x`, with its table of means and deviations."""
    metric = chosen_metric(results, metric)
    summary = summarize(results, ascending=False).reindex(columns=[metric, f"{metric}_std"])
    scores = summary.set_axis(["mean", "std"], axis=1)
    keys = [name for name in case_columns(results) if name != x]
    groups = scores.replace([np.inf, -np.inf], np.nan).groupby(keys, sort=False, dropna=False)
    n_rows = -(-len(groups) // _MAX_COLUMNS)
    n_columns = -(-len(groups) // n_rows)
    figure = plt.figure(figsize=(2.5 + size[0] * n_columns, size[1] * n_rows), layout="constrained")
    panels = []
    for number, ((dataset, *values), table) in enumerate(groups):
        swept = (f", {key}={label(value)}" for key, value in zip(keys[1:], values, strict=True))
        title = plain(f"{dataset}{''.join(swept)}")
        ax = figure.add_subplot(n_rows, n_columns, number + 1, title=title)
        ax.grid(alpha=0.3)
        panels.append((ax, table.droplevel(keys)))
    return metric, figure, panels


def plot_methods(
    results: pd.DataFrame,
    estimators: Any,
    datasets: Any,
    *,
    dataset: str | None = None,
    input_snr: float | None = None,
    sweep: Mapping[str, Any] | None = None,
    repeat: int | None = None,
    metric: str | None = None,
) -> Figure:
    """Draw each method's result, what it removed, and the local similarity of the two.

    The methods run again, with the seed and the tuned parameters of their rows, and each title has
    that row's score. A high similarity shows where a denoiser removed signal. Of a cube, the middle
    inline is drawn.

    Parameters
    ----------
    results : DataFrame
        From `compare` or `load_results`.
    estimators, datasets
        As `compare` was given them. Leave out the estimators that you do not want drawn.
    dataset, input_snr, sweep, repeat : optional
        Which realisation; by default the first of each. `sweep` is such as ``{"q": 30}``.
    metric : str, optional
        The score in the titles; by default the first.
    """
    metric = chosen_metric(results, metric)
    swept = {name: swept_label(value) for name, value in (sweep or {}).items()}
    case = dict.fromkeys(case_columns(results)) | {"dataset": dataset, "input_snr": input_snr}
    rows = select_rows(results, **case | swept, repeat=repeat)
    model, outputs = outputs_of(rows, estimators, datasets)
    traces = as_traces(model.data, dt=model.get("dt"))
    if any(np.shape(output) != np.shape(model.data) for output in outputs.values()):
        raise ValueError("These methods do not give sections. Draw their scores with plot_scores.")
    scores, decimals = rows.set_index("method")[metric], decimals_for(rows[metric], metric)

    def titled(method: str) -> str:
        score = scores.get(method, np.nan)
        return (
            f"{method}\n{with_unit(metric)} = {score:z.{decimals}f}" if pd.notna(score) else method
        )

    size = 1.2 + 2.6 * (1 + len(outputs)), 8.5
    shared: dict[str, Any] = {"sharex": True, "sharey": True, "layout": "constrained"}
    figure, axes = plt.subplots(3, 1 + len(outputs), figsize=size, **shared)
    draw = partial(draw_section, geometry=traces.geometry, first_trace=0, colorbar=False)
    data = traces.array
    scale = replace(ColourScale.of(middle_line(data)), is_signed=True)
    draw(axes[0, 0], middle_line(data), scale, titled(UNPROCESSED))
    if np.shape(model.target) == np.shape(model.data):
        target = as_traces(model.target).array
        own = scale if is_comparable(data, target) else ColourScale.of(target)
        draw(axes[1, 0], middle_line(target), own, "Target")
        draw(axes[2, 0], middle_line(data - target), scale, "Input - target")
    else:
        axes[1, 0].set_axis_off()
        axes[2, 0].set_axis_off()
    for column, (method, output) in zip(axes.T[1:], outputs.items(), strict=True):
        result = as_traces(output).array
        own = scale if is_comparable(data, result) else ColourScale.of(result)
        similarity = middle_line(local_similarity(result, data - result))
        draw(column[0], middle_line(result), own, titled(method))
        draw(column[1], middle_line(data - result), scale, "Removed")
        draw(column[2], similarity, ColourScale(1, False), "Local similarity")
    for ax in axes.flat:
        ax.label_outer()
        ax.title.set_fontsize("medium")
    figure.colorbar(axes[0, 0].images[0], ax=axes[:2], label="Amplitude", aspect=40)
    figure.colorbar(axes[2, -1].images[0], ax=axes[2], label="Similarity")
    return figure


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
