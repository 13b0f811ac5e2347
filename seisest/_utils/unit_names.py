"""The usual spellings of units. Every reader of a stated unit goes through here."""

import re
from collections.abc import Mapping
from typing import Any, Literal

Unit = Literal["s", "m", "ft"]
"""The unit of the vertical axis. A depth counts in thousands of its unit wherever a time is in
seconds."""
FOOT = 0.3048
"""In metres."""
SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
METRES = {"m": 1.0, "km": 1e3, "ft": FOOT, "kft": 1e3 * FOOT}

_SPELLINGS = {
    "s": r"s|secs?|seconds?",
    "ms": r"ms|msecs?|milli ?sec(ond)?s?",
    "us": r"us|usecs?|micro ?s(ec(ond)?s?)?",
    "ns": r"ns|nsecs?|nano ?sec(ond)?s?",
    "m": r"m|met(er|re)s?",
    "km": r"km|kilomet(er|re)s?",
    "ft": r"f|ft|feet|foot|ftus|us ?ft",
    "kft": r"kft",
}
_SHORT_FORMS = {"uspf": "us/ft", "uspm": "us/m", "mps": "m/s", "fps": "ft/s", "m s-1": "m/s"}
_UNSTATED = {"-", "none", "unknown", "unitless"}


def unit_named(text: object) -> str:
    """Our own spelling, such as "ms" or "us/ft". A unit that we do not know stays as it is."""
    word = str(text).strip("()[]. ").lower().replace("\N{MICRO SIGN}", "u").replace("\u03bc", "u")
    parts = re.split(r"\s*(?:/|per(?=[ _]?[mfs]))[ _]*", _SHORT_FORMS.get(word, word))
    return "" if word in _UNSTATED else "/".join(_spelled(part.strip("_")) for part in parts)


def is_unit(text: str) -> bool:
    """Whether it is a time, a length, or one over the other."""
    return all(part in _SPELLINGS for part in unit_named(text).split("/"))


def _spelled(word: str) -> str:
    return next((name for name, form in _SPELLINGS.items() if re.fullmatch(form, word)), word)


def unit_in(attributes: Mapping[str, Any]) -> str:
    """The unit that an array's attributes state, or "". MDIO has its own attribute for it."""
    of_mdio = attributes.get("unitsV1")
    of_mdio = next(iter(of_mdio.values()), "") if isinstance(of_mdio, dict) else ""
    return unit_named(attributes.get("units") or attributes.get("unit") or of_mdio)
