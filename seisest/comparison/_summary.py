"""From a row per repeat to a row per method."""

import numpy as np
import pandas as pd

from seisest.comparison._results import case_columns, chosen_metric, is_lower_better, metric_names


def summarize(
    results: pd.DataFrame, *, rank_by: str | None = None, ascending: bool | None = None
) -> pd.DataFrame:
    """The mean and spread of each metric, and the time, for each data set and method.

    Parameters
    ----------
    results : DataFrame
        From `compare` or `load_results`.
    rank_by : str, optional
        The metric that ranks the methods; by default the first that each data set has.
    ascending : bool, optional
        Whether lower ranks first. By default that follows the metric's direction.

    Returns
    -------
    DataFrame
        Indexed by data set, any input SNR, and method. Each metric has its mean, and its standard
        deviation over the repeats as ``<metric>_std``. ``rank`` and ``rank_std`` are those of the
        method's place in each repeat. ``time`` is the median, in seconds. A ``failed`` column
        counts failed repeats, if there are any.

    Examples
    --------
    >>> from seisest import FXDecon, compare, datasets, summarize
    >>> results = compare([FXDecon()], [datasets.make_events], metrics=["snr"], n_repeats=2)
    >>> summary = summarize(results)
    >>> list(summary), summary.snr["events", "unprocessed"].round(1).item()
    (['snr', 'snr_std', 'rank', 'rank_std', 'time'], -4.0)
    """
    chosen_metric(results, rank_by, "rank_by")
    names, cases = metric_names(results), case_columns(results)
    results = results.reset_index(drop=True)
    ranks = pd.Series(np.nan, results.index)
    for _, table in results.groupby("dataset"):
        name = rank_by or next((name for name in names if table[name].notna().any()), names[0])
        is_ascending = is_lower_better(table, name) if ascending is None else ascending
        by_repeat = table.groupby([*cases, "repeat"], dropna=False)[name]
        ranks[table.index] = by_repeat.rank("min", ascending=is_ascending)
    groups = results.assign(rank=ranks).groupby([*cases, "method"], sort=False, dropna=False)
    columns = {}
    for metric in [*names, "rank"]:
        columns[metric] = groups[metric].mean()
        # A perfect score is infinite, and has no spread.
        with np.errstate(invalid="ignore"):
            columns[f"{metric}_std"] = groups[metric].std()
    columns["time"] = groups["time"].median()
    if results["error"].notna().any():
        columns["failed"] = groups["error"].count()
    return pd.DataFrame(columns)
