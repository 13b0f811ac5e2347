"""Suites' results as one HTML page that needs no other file."""

import html
from base64 import b64encode
from collections.abc import Iterable
from io import BytesIO

import matplotlib.pyplot as plt
from matplotlib.figure import Figure
from sklearn.utils import Bunch

import seisest
from seisest._utils.files import PathLike, write_text
from seisest.comparison import format_table, summarize
from seisest.plotting import plot_scores, plot_sweep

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
