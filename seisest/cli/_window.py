"""The options that choose a part of a survey."""

import re
from typing import Annotated, Any

import typer
from typer.core import TyperCommand

_NAMES = ("--inlines", "--crosslines", "--cdps", "--times")
_NUMBER = r"-?\d+\.?\d*|-?\.\d+"


def _option(name: str, what: str) -> Any:
    return typer.Option(name, metavar="FIRST LAST", help=f"Only these {what}; also as FIRST:LAST.")


Inlines = Annotated[str | None, _option("--inlines", "inlines")]
Crosslines = Annotated[str | None, _option("--crosslines", "crosslines")]
Cdps = Annotated[str | None, _option("--cdps", "CDPs")]
Times = Annotated[str | None, _option("--times", "times, in seconds")]


class WindowCommand(TyperCommand):
    """A command that also takes a range as two words."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        joined: list[str] = []
        for word in args:
            is_second = len(joined) > 1 and joined[-2] in _NAMES
            if is_second and all(re.fullmatch(_NUMBER, each) for each in (joined[-1], word)):
                joined[-1] += f":{word}"
            else:
                joined.append(word)
        return super().parse_args(ctx, joined)


def ranges(*texts: str | None) -> dict[str, Any]:
    """From the four options in their order, as `streaming.run` takes them."""
    found: dict[str, Any] = {}
    for name, text in zip(_NAMES, texts, strict=True):
        if text is None:
            continue
        if match := re.fullmatch(rf"({_NUMBER})?:({_NUMBER})?", text):
            found[name[2:]] = tuple(end and float(end) for end in match.groups())
        elif re.fullmatch(_NUMBER, text):
            found[name[2:]] = float(text)
        else:
            raise ValueError(f"Cannot read {name} {text}. Write it as {name} FIRST LAST.")
    return found
