"""Summaries of the repeats, and whether methods differ by more than their scatter."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from seisest._utils.validation import check_share, suggest
from seisest.comparison._results import (
    UNPROCESSED,
    case_columns,
    chosen_metric,
    is_lower_better,
    metric_names,
)
from seisest.dsp import Array
from seisest.dsp.denoising.risk import SHARED_RANGE
from seisest.tuning._scoring import RISK

LUCK = "the luck of the search"

_COLUMNS = ["difference", "low", "high", "p_value", "n_pairs"]


def significance(
    results: pd.DataFrame,
    baseline: str,
    *,
    metric: str | None = None,
    confidence: float = 0.95,
    across_datasets: bool = False,
) -> pd.DataFrame:
    """Each method's difference from a baseline, with its interval and p-value.

    All methods see the same realisations, so this is a paired t-test. It tells whether new noise
    would give the same order on this data set. It says nothing about other data. For
    ``estimated_error``, a difference counts only if it holds with weaker and with stronger shared
    noise too.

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
    across_datasets : bool
        Test whether the order holds from one data set to the next, as Demsar (2006) advises. Each
        data set counts once, by its mean. It takes six of them to reach p < 0.05.

    Returns
    -------
    DataFrame
        Indexed by data set, any swept value, and method. ``difference`` is the method's mean minus
        the baseline's, and ``low`` and ``high`` are its interval. ``p_value`` is two-sided, with
        the correction of Holm (1979) for the methods on that case. There is no interval and no
        p-value for one repeat, or for repeats that are all alike, as on fixed data. Where repeats
        share one search, a column ``leaves_out`` says so; ``compare(retune=True)`` covers it.

        With `across_datasets`, it is indexed by method. It has the median ``difference``, the
        ``wins`` among ``n_pairs`` data sets, and the ``p_value`` of Wilcoxon's signed-rank test,
        with Holm's correction. ``friedman_p`` tells whether any of three or more methods differ.

    References
    ----------
    Demsar, J., 2006. Statistical comparisons of classifiers over multiple data sets. Journal of
    Machine Learning Research, 7, 1-30.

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
    if across_datasets:
        return _across_datasets(results, baseline, metric)
    tables = {
        case: paired_tests(versions, baseline, confidence)
        for case, versions in uncertain_scores(results, metric).items()
        if baseline in versions[0]
    }
    if not tables:
        raise ValueError(f"{baseline!r} has no {metric} in these results. Choose another baseline.")
    table = pd.concat(tables, names=[*case_columns(results), "method"])
    if not (lucky := on_one_search(results)):
        return table
    methods = table.index.get_level_values("method")
    return table.assign(leaves_out=[LUCK if {name, baseline} & lucky else "" for name in methods])


def on_one_search(results: pd.DataFrame) -> set[str]:
    """The tuned methods whose repeats all have the parameters of one search."""
    if "params" not in results or results["repeat"].nunique() < 2:
        return set()
    is_tuned = results["params"].notna() & (results["params"].astype(str) != "{}")
    is_retuned = results["search"].notna() if "search" in results else False
    return set(results.method[is_tuned & np.logical_not(is_retuned)])


def _across_datasets(results: pd.DataFrame, baseline: str, metric: str) -> pd.DataFrame:
    """A method has no score on a data set where it failed even once."""
    groups = results.groupby(["dataset", "method"], sort=False)[metric]
    means = groups.mean().where(groups.count() == groups.size()).unstack().dropna(how="all")
    if len(means) < 2:
        raise ValueError(f"A test across data sets needs two or more that have a {metric}.")
    means = means[results.method.unique()].dropna(axis=1, how="all")
    sign = -1 if is_lower_better(results, metric) else 1
    rows = {}
    for name in means.columns.drop(baseline):
        differences = (means[name] - means[baseline]).dropna()
        p_value = stats.wilcoxon(differences).pvalue if differences.any() else np.nan
        rows[name] = differences.median(), (sign * differences > 0).sum(), len(differences), p_value
    columns = ["difference", "wins", "n_pairs", "p_value"]
    table = pd.DataFrame(rows.values(), pd.Index(list(rows), name="method"), columns)
    # Any method beats doing nothing, so that row would always make the test succeed.
    rivals = means.drop(columns={UNPROCESSED} - {baseline}, errors="ignore").dropna()
    can_differ = rivals.shape[1] >= 3 and (rivals.nunique(axis=1) > 1).any()
    friedman = stats.friedmanchisquare(*rivals.to_numpy().T).pvalue if can_differ else np.nan
    return table.assign(p_value=holm(table.p_value.to_numpy(float)), friedman_p=friedman)


def uncertain_scores(results: pd.DataFrame, metric: str) -> dict[Any, list[pd.DataFrame]]:
    """Each case's scores and, for the estimated error, those at each end of the noise's range."""
    versions = [results]
    if metric == RISK and "noise_slope" in results:
        shifts = ((power - 1) * results.noise_slope.fillna(0) for power in SHARED_RANGE)
        versions += [results.assign(**{RISK: results[RISK] + shift}) for shift in shifts]
    tables = [scores_by_case(version, metric) for version in versions]
    return dict(
        zip(
            tables[0], map(list, zip(*(each.values() for each in tables), strict=True)), strict=True
        )
    )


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


def paired_tests(
    versions: list[pd.DataFrame], baseline: Any, confidence: float = 0.95
) -> pd.DataFrame:
    """The first version of the scores gives the difference, and the least certain one the test."""
    others, rows = versions[0].columns.drop(baseline), []
    for name in others:
        tests = [_t_test(scores[name], scores[baseline], confidence) for scores in versions]
        means, lows, highs, p_values, counts = np.transpose(tests)
        p_value = 1.0 if means.min() < 0 < means.max() else p_values.max()
        rows.append([means[0], lows.min(), highs.max(), p_value, int(counts[0])])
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


def ranks_of(results: pd.DataFrame, metric: str, ascending: bool) -> pd.Series:
    """Each row's place in its repeat. Ties share the mean of their places, and failures come last.

    The index of `results` must be unique.
    """
    keys = [*case_columns(results), "repeat"]
    # Two comparisons on the same realisations both have the unprocessed row.
    rows = results.drop_duplicates([*keys, "method", metric])
    if "seed" in rows and rows.duplicated([*keys, "method"]).any():
        keys.append("seed")
    rows = rows[rows[metric].notna() | (rows["error"].notna() if "error" in rows else False)]
    by_repeat = rows.groupby(keys, dropna=False)[metric]
    return by_repeat.rank(ascending=ascending, na_option="bottom").reindex(results.index)


def mean_ranks(results: pd.DataFrame, metric: str, alpha: float) -> tuple[pd.Series, float, int]:
    """The methods' mean ranks, the least difference that counts, and the independent realisations.

    The difference is that of the Nemenyi test (Demsar, 2006).
    """
    results = results.reset_index(drop=True)
    results = results[results.groupby("method")[metric].transform("count") > 0]
    n_methods, cases = results.method.nunique(), case_columns(results)
    results = results.assign(rank=ranks_of(results, metric, is_lower_better(results, metric)))
    ranked = results.dropna(subset="rank")
    ranked = ranked[ranked.groupby(cases, dropna=False).method.transform("nunique") == n_methods]
    if n_methods < 2 or ranked.empty:
        raise ValueError(
            f"Ranks need two or more methods with a {metric} on the same data set. Select the rows "
            "of such methods."
        )
    ranked = ranked.assign(draw=_draws(ranked))
    ranks = ranked.pivot_table("rank", ["dataset", "draw"], "method", sort=False)
    quantile = stats.studentized_range.ppf(1 - alpha, n_methods, np.inf)
    least_difference = quantile * np.sqrt(n_methods * (n_methods + 1) / (12 * len(ranks)))
    return ranks.mean().sort_values(kind="stable"), float(least_difference), len(ranks)


def _draws(results: pd.DataFrame) -> pd.Series:
    """A number that rows share if their data is the same or, in a sweep, comes from one seed."""
    draws = results.groupby([name for name in ("repeat", "seed") if name in results]).ngroup()
    if "realization" not in results:
        return draws
    first = results["realization"].fillna(results["repeat"])
    alike = results.assign(first=first).groupby([*case_columns(results), "first"], dropna=False)
    return draws.where(alike["repeat"].transform("nunique") == 1, -1 - first)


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
        Indexed by data set, any swept value, and method. Each metric has its mean, and its standard
        deviation over the repeats as ``<metric>_std``. ``rank`` and ``rank_std`` are those of the
        method's place in each repeat, where ties share their mean place and a failure comes last.
        ``time`` is the median, in seconds. A ``failed`` column counts failed repeats, if there are
        any.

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
        ranks[table.index] = ranks_of(table, name, is_ascending)
    # A method that never ran has no place at all.
    has_run = (
        results["error"].isna().groupby([results[n] for n in (*cases, "method")], dropna=False)
    )
    groups = results.assign(rank=ranks.where(has_run.transform("any"))).groupby(
        [*cases, "method"], sort=False, dropna=False
    )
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
