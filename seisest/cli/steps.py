"""``seisest steps``: what ``--step`` and recipes can name."""

import inspect
import re
from textwrap import fill
from typing import Annotated

import typer

from seisest.cli import _options as options

_FROM_HEADERS = {"dt", "t0", "offsets"}
_WIDTH = 96
_INDENT = "    "
# These estimators give no section, or need an object that text cannot name.
_NOT_STEPS = {"MultiscaleSemblance", "OptimizedSTransform", "SynchrosqueezedTransform", "WellTie"}


def steps(
    name: Annotated[str | None, typer.Argument(help="A step to describe in full.")] = None,
) -> None:
    """List the names that --step takes, with their parameters."""
    from seisest._core.provenance import find_estimator, known_names

    if name is not None:
        manual = inspect.getdoc(find_estimator(name)) or name
        options.say(re.split(r"\n\n(?:Attributes|See Also|Examples)\n-", manual)[0])
        return
    for known in sorted(set(known_names()) - _NOT_STEPS):
        kind = find_estimator(known)
        summary = (inspect.getdoc(kind) or "").partition("\n")[0].replace("`", "")
        parameters = [
            p.name if p.default is p.empty else f"{p.name}={p.default}"
            for p in inspect.signature(kind).parameters.values()
            if p.name not in _FROM_HEADERS
        ]
        options.say(known)
        for text in summary, ", ".join(parameters):
            if text:
                options.say(fill(text, _WIDTH, initial_indent=_INDENT, subsequent_indent=_INDENT))
    options.say("\nWrite a step as NAME:KEY=VALUE,KEY=VALUE. seisest steps NAME explains each key.")
