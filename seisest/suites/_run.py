"""Running a suite, and its results as one HTML page that needs no other file."""

import html
from base64 import b64encode
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from io import BytesIO
from typing import Any, NamedTuple

import matplotlib.pyplot as plt
import pandas as pd
from matplotlib.figure import Figure
from sklearn.utils import Bunch

import seisest
from seisest._utils.files import PathLike, write_text
from seisest.comparison import compare, format_table, summarize
from seisest.comparison._results import LAST_COLUMNS
from seisest.plotting import plot_scores, plot_sweep
from seisest.suites._catalog import find_suite
from seisest.suites._parts import Suite
from seisest.tuning import AutoTuner

_PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>seisest benchmarks</title>
<style>
body {{ font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 72rem; margin: auto; padding:
1rem; }} h2 {{ margin-top: 2.5rem; border-bottom: 1px solid #ccc; }}
nav a {{ margin-right: 1rem; }}
img {{ max-width: 100%; }}
details {{ margin: .4rem 0; overflow-x: auto; }}
summary {{ cursor: pointer; font-weight: 600; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }}
th, td {{ padding: .15rem .5rem; }}
tr:nth-child(even) {{ background: #f1f3f5; }}
</style>
<h1>seisest {version} benchmarks</h1>
<nav>{links}</nav>
{sections}
</html>
"""


class _Budget(NamedTuple):
    """For each method and case."""

    n_trials: int
    n_realizations: int
    n_repeats: int


_FULL = _Budget(n_trials=25, n_realizations=2, n_repeats=5)
_QUICK = _Budget(n_trials=10, n_realizations=1, n_repeats=3)


def run(
    name: str,
    *,
    quick: bool = False,
    tune: bool = True,
    estimators: dict[str, Any] | None = None,
    storage: PathLike | None = None,
    n_jobs: int | None = None,
    random_state: int = 0,
) -> Bunch:
    """Score a suite's methods at their defaults and, with equal budgets, tuned.

    Parameters
    ----------
    name : str
        One of `NAMES`; or "field", which fetches public field data.
    quick : bool
        One small case, few trials and few repeats: a look, not figures to cite.
    tune : bool
    estimators : dict, optional
        Your own methods, by name, to score beside ours on the main cases. "field" takes denoisers.
    storage, n_jobs, random_state
        As for `compare`. Several suites can share a storage. The short sweep is not stored.

    Returns
    -------
    Bunch
        The suite's ``name``; ``about``, its method in words; and two tables from `compare`:
        ``results``, and the ``sweep`` of the untuned methods over input SNR on the first case.
    """
    suite = find_suite(name)
    budget = _QUICK if quick else _FULL
    options: dict[str, Any] = {"n_jobs": n_jobs, "random_state": random_state}
    suite = replace(suite, methods=suite.methods | (estimators or {}))
    parts = [part for part in (suite, *suite.further) if part.quick_cases or not quick]
    tables = [_score(part, quick, tune, options | {"storage": storage}) for part in parts]
    results = pd.concat(tables, ignore_index=True)
    last = [name for name in LAST_COLUMNS if name in results]
    results = results[[*results.columns.drop(last), *last]]

    first_case = dict([next(iter((suite.quick_cases if quick else suite.cases).items()))])
    levels = suite.sweep[:: 1 + quick]
    sweep = compare(
        suite.methods | suite.untuned,
        first_case,
        metrics=suite.metrics,
        directions=suite.directions,
        snr=levels,
        n_repeats=2,
        **options,
    )
    about = f"{suite.about} Mean and standard deviation over {budget.n_repeats} realisations."
    if tune:
        about += f" Tuning had {budget.n_trials} trials on {budget.n_realizations} more."
    return Bunch(name=name, about=about, results=results, sweep=sweep)


def _score(suite: Suite, quick: bool, tune: bool, options: dict[str, Any]) -> pd.DataFrame:
    budget = _QUICK if quick else _FULL
    tuner = partial(AutoTuner, n_trials=budget.n_trials, n_realizations=budget.n_realizations)
    methods = {}
    for label, method in suite.methods.items():
        methods[label] = method
        if tune:
            methods[f"{label}, tuned"] = tuner(method, scoring=suite.scoring)
    cases = suite.quick_cases if quick else suite.cases
    n_repeats = budget.n_repeats if any(map(callable, cases.values())) else 1
    methods |= suite.untuned
    measures = {"metrics": suite.metrics, "directions": suite.directions}
    return compare(methods, cases, n_repeats=n_repeats, **measures, **options)


def write_report(suites: Iterable[Bunch], path: PathLike) -> None:
    """Write the results of `run` as one page of tables and figures."""
    suites = list(suites)
    names = [html.escape(suite.name) for suite in suites]
    links = "".join(f'<a href="#{name}">{name.capitalize()}</a>' for name in names)
    sections = "\n".join(map(_section, suites))
    write_text(path, _PAGE.format(version=seisest.__version__, links=links, sections=sections))


def _section(suite: Bunch) -> str:
    name = html.escape(suite.name)
    parts = [f'<h2 id="{name}">{name.capitalize()}</h2>', f"<p>{html.escape(suite.about)}</p>"]
    first_metric = summarize(suite.results).columns[0]
    has_it = suite.results.groupby("dataset")[first_metric].transform("count") > 0
    parts.append(_image(plot_scores(suite.results[has_it]), "Scores of each method on each case"))
    for number, (case, table) in enumerate(summarize(suite.results).groupby("dataset", sort=False)):
        table = table.droplevel("dataset").dropna(axis="columns", how="all")
        content = format_table(table.sort_values("rank", kind="stable"), "html")
        opening = "<details>" if number else "<details open>"
        parts.append(f"{opening}<summary>{html.escape(case)}</summary>{content}</details>")
    parts += [
        "<h3>Against input SNR, untuned</h3>",
        _image(plot_sweep(suite.sweep), "Scores against input SNR"),
    ]
    return "\n".join(parts)


def _image(figure: Figure, description: str) -> str:
    content = BytesIO()
    figure.savefig(content, format="png", dpi=100)
    plt.close(figure)
    encoded = b64encode(content.getvalue()).decode()
    return f'<img alt="{description}" src="data:image/png;base64,{encoded}">'
