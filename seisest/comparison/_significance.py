"""Summaries of the repeats, and whether methods differ by more than their scatter."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seisest._utils.validation import check_share, suggest
from seisest.comparison._results import case_columns, chosen_metric, is_lower_better, metric_names
from seisest.dsp import Array

_COLUMNS = ["difference", "low", "high", "p_value", "n_pairs"]


def significance(
    results: pd.DataFrame, baseline: str, *, metric: str | None = None, confidence: float = 0.95
) -> pd.DataFrame:
    """Each method's difference from a baseline, with its interval and p-value.

    All methods see the same realisations, so this is a paired t-test. It tells whether new noise
    would give the same order on this data set. It says nothing about other data.

    Parameters
    ----------
    results : DataFrame
        From `compare` or `load_results`.
    baseline : str
        A method's name.
    metric : str, optional
        By default the first.
    confidence : float
        Of each interval by itself.

    Returns
    -------
    DataFrame
        Indexed by data set, any input SNR, and method. ``difference`` is the method's mean minus
        the baseline's, and ``low`` and ``high`` are its interval. ``p_value`` is two-sided, with
        the correction of Holm (1979) for the methods on that case. There is no interval and no
        p-value for one repeat, or for repeats that are all alike, as on fixed data.

    Examples
    --------
    >>> from seisest import BandpassFilter, FXDecon, compare, datasets, significance
    >>> results = compare([BandpassFilter(), FXDecon()], [datasets.make_events], random_state=0)
    >>> row = significance(results, "BandpassFilter").loc["events", "FXDecon"]
    >>> bool(row.low > 5), bool(row.p_value < 0.001)
    (True, True)
    """
    metric = chosen_metric(results, metric)
    check_share(confidence, "confidence")
    names = [str(name) for name in results.method.unique()]
    if baseline not in results.method.unique():
        raise ValueError(f"There is no method {baseline!r}. {suggest(str(baseline), names)}")
    tables = {
        case: paired_tests(scores, baseline, confidence)
        for case, scores in scores_by_case(results, metric).items()
        if baseline in scores
    }
    if not tables:
        raise ValueError(f"{baseline!r} has no {metric} in these results. Choose another baseline.")
    return pd.concat(tables, names=[*case_columns(results), "method"])


def scores_by_case(results: pd.DataFrame, metric: str) -> dict[Any, pd.DataFrame]:
    """For each case, a row for each realisation and a column for each method that has scores."""
    pairing = [name for name in ("repeat", "seed") if name in results]
    tables = {}
    for case, rows in results.groupby(case_columns(results), sort=False, dropna=False):
        # Two comparisons on the same realisations both have the unprocessed row.
        rows = rows.dropna(subset=metric).drop_duplicates([*pairing, "method", metric])
        if rows.duplicated([*pairing, "method"]).any():
            raise ValueError(
                f"A method has two results for one repeat of {case[0]!r}. Give the methods or the "
                "data sets different names."
            )
        if len(rows):
            scores = rows.pivot(index=pairing, columns="method", values=metric)
            tables[case] = scores[rows.method.unique()]
    return tables


def paired_tests(scores: pd.DataFrame, baseline: Any, confidence: float = 0.95) -> pd.DataFrame:
    others = scores.columns.drop(baseline)
    rows = [_t_test(scores[name], scores[baseline], confidence) for name in others]
    table = pd.DataFrame(rows, others, _COLUMNS)
    return table.assign(p_value=holm(table.p_value.to_numpy(float)))


def _t_test(scores: pd.Series, baseline: pd.Series, confidence: float) -> list[float]:
    differences = (scores - baseline).dropna()
    mean, count = differences.mean(), len(differences)
    if count < 2 or not np.isfinite(mean) or np.allclose(differences, mean, rtol=1e-9, atol=0):
        return [mean, np.nan, np.nan, np.nan, count]
    test = stats.ttest_1samp(differences, 0)
    return [mean, *test.confidence_interval(confidence), test.pvalue, count]


def holm(p_values: Array) -> Array:
    """The smallest of n is multiplied by n, the next by n - 1, and so on. NaN is no test."""
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    corrected = np.full(len(p_values), np.nan)
    corrected[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(corrected, 1)


def mean_ranks(results: pd.DataFrame, metric: str, alpha: float) -> tuple[pd.Series, float, int]:
    """The methods' mean ranks, the least difference that counts, and the realisations ranked.

    The difference is that of the Nemenyi test (Demsar, 2006). A failed run ranks last.
    """
    has_scores = results.groupby("method", sort=False)[metric].count() > 0
    methods = has_scores.index[has_scores]
    cases = results.groupby(case_columns(results), sort=False, dropna=False).method
    tried = {case: set(names) for case, names in cases}
    tables = [
        # Repeats on fixed data are one realisation.
        scores.reindex(columns=methods).drop_duplicates()
        for case, scores in scores_by_case(results, metric).items()
        if tried[case] >= set(methods)
    ]
    if len(methods) < 2 or not tables:
        raise ValueError(
            f"Ranks need two or more methods with a {metric} on the same data set. Select the rows "
            "of such methods."
        )
    ascending = is_lower_better(results, metric)
    ranks = pd.concat(tables).rank(axis=1, ascending=ascending, na_option="bottom")
    count, n_methods = ranks.shape
    quantile = stats.studentized_range.ppf(1 - alpha, n_methods, np.inf)
    least_difference = quantile * np.sqrt(n_methods * (n_methods + 1) / (12 * count))
    return ranks.mean().sort_values(kind="stable"), float(least_difference), count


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
