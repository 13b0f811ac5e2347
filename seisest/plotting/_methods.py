"""Methods side by side on one realisation of a comparison."""

from dataclasses import replace
from functools import partial
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from seisest.comparison._figures import decimals_for, with_unit
from seisest.comparison._outputs import outputs_of, select_rows
from seisest.comparison._results import UNPROCESSED, chosen_metric
from seisest.io._containers import as_traces
from seisest.metrics import local_similarity
from seisest.plotting._sections import ColourScale, draw_section, is_comparable, middle_line


def plot_methods(
    results: pd.DataFrame,
    estimators: Any,
    datasets: Any,
    *,
    dataset: str | None = None,
    input_snr: float | None = None,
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
    dataset, input_snr, repeat : optional
        Which realisation; by default the first of each.
    metric : str, optional
        The score in the titles; by default the first.
    """
    metric = chosen_metric(results, metric)
    rows = select_rows(results, dataset=dataset, input_snr=input_snr, repeat=repeat)
    model, outputs = outputs_of(rows, estimators, datasets)
    traces = as_traces(model.data, dt=model.get("dt"))
    if any(np.shape(output) != np.shape(model.data) for output in outputs.values()):
        raise ValueError("These methods do not give sections. Draw their scores with plot_scores.")
    scores, decimals = rows.set_index("method")[metric], decimals_for(rows[metric])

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
