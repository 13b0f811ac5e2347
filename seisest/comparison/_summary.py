"""From a row per repeat to a row per method."""

import numpy as np
import pandas as pd

_NOT_METRICS = ["method", "dataset", "repeat", "time", "params", "error"]


def summarize(results: pd.DataFrame) -> pd.DataFrame:
    """The mean and spread of each metric, and the time, for each data set and method.

    Parameters
    ----------
    results : DataFrame
        From `compare`.

    Returns
    -------
    DataFrame
        Indexed by data set and method. Each metric has its mean, and its standard deviation over
        the repeats as ``<metric>_std``. ``time`` is the median, in seconds. A ``failed`` column
        counts failed repeats, if there are any.

    Examples
    --------
    >>> from seisest import FXDecon, compare, datasets
    >>> results = compare([FXDecon()], [datasets.make_events], metrics=["snr"], n_repeats=2)
    >>> summary = summarize(results)
    >>> list(summary), summary.snr["events", "unprocessed"].round(1).item()
    (['snr', 'snr_std', 'time'], -4.0)
    """
    groups = results.groupby(["dataset", "method"], sort=False)
    columns = {}
    for metric in results.columns.drop(_NOT_METRICS, errors="ignore"):
        columns[metric] = groups[metric].mean()
        # A perfect score is infinite, and has no spread.
        with np.errstate(invalid="ignore"):
            columns[f"{metric}_std"] = groups[metric].std()
    columns["time"] = groups["time"].median()
    if results["error"].notna().any():
        columns["failed"] = groups["error"].count()
    return pd.DataFrame(columns)
