"""Which curves of a LAS file are its sonic and its density."""

import re

import numpy as np

from seisest._utils.validation import suggest
from seisest._utils.warnings import warn
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.wells.las import Curve, Las

MIN_SAMPLES = 10
USUAL = {
    "sonic": "DTCO DTC DTCOMP DT4P DTP DT DTLF DTLN DTL DT24 DTHM AC BATC SON SONIC VP PVEL VEL",
    "density": "RHOB RHOZ RHO8 ZDEN DEN DENS DENB DENSITY BDEN HDEN ROBB SBD2 RHOM RHO",
}
"""In the order in which they are taken."""

# DT1 and DT2 are no runs: they are the shear logs of a dipole tool.
_RUN = re.compile(r"([_:.-](R|RUN)?|(?<!^DT)(?<!\d))\d$")
_EDITED = re.compile(r"[_:.-](E|ED|EDIT|EDITED|CORR?|CAL|CS|FINAL|SPL|MERGED?|FILT|DESP|LOG|RAW)$")
_OTHER_SUFFIX = re.compile(
    r"[_:.-](S|SH\w*|SM|ST\w*|VS|MA\w*|FL?\w*|W|GR\w*|AV\w*|RMS|NMO|RATIO)\b"
)
_OTHER_QUANTITY = re.compile(
    r"\b(shear|s.wave|stoneley|matrix|fluid|grain|ratio|rms|(average|mean|stacking) vel)", re.I
)
_RIGHT_QUANTITY = re.compile(r"compress|\bp.?wave|bulk", re.IGNORECASE)
# A log of a later name is mentioned if it has this many times the readings.
_MUCH_FULLER = 1.5


def find_runs(las: Las, what: str, given: str | None) -> list[Curve]:
    """The curves that make up this log, the main one first; none if the file lacks it."""
    logs = las.curves[1:]
    if given is not None:
        if named := [curve for curve in logs if given.upper() in (curve.mnemonic, curve.label)]:
            return named
        labels = [curve.label for curve in logs]
        raise ValueError(f"{las.path} has no log {given!r} for {what}. {suggest(given, labels)}")
    logs = [curve for curve in logs if not _is_look_alike(curve)]
    names = USUAL[what].split()
    exact = [[c for c in logs if name in (c.mnemonic, _RUN.sub("", c.mnemonic))] for name in names]
    edited = [[c] for name in names for c in logs if _EDITED.sub("", c.mnemonic) == name]
    found = [sorted(runs, key=lambda c: c.mnemonic not in names) for runs in exact + edited if runs]
    if not found:
        return _with_unknown_suffix(las, what, logs)
    best = next((runs for runs in found if _count(runs) >= MIN_SAMPLES), found[0])
    if _count(fullest := max(found, key=_count)) > _MUCH_FULLER * _count(best) >= MIN_SAMPLES:
        warn(
            HeaderWarning,
            f"{las.path}: {best[0].label} is the {what}, but has {_count(best)} readings where "
            f"{fullest[0].label} has {_count(fullest)}. Name either as {what} (--{what}).",
        )
    return best


def _count(runs: list[Curve]) -> int:
    return int(np.isfinite([curve.values for curve in runs]).any(axis=0).sum())


def _is_look_alike(curve: Curve) -> bool:
    """A description may go on to name the tool, as in "compressional, from a shear imager"."""
    other, right = (form.search(curve.description) for form in (_OTHER_QUANTITY, _RIGHT_QUANTITY))
    if other and not (right and right.start() < other.start() and other[1].lower() != "ratio"):
        return True
    return bool(_OTHER_SUFFIX.search(curve.mnemonic) and not _EDITED.search(curve.mnemonic))


def _with_unknown_suffix(las: Las, what: str, logs: list[Curve]) -> list[Curve]:
    names = USUAL[what].split()
    similar = [c for c in logs if re.split(r"[_:.-]", c.mnemonic)[0] in names and _count([c])]
    if len(similar) > 1:
        raise FormatError(
            f"{las.path} has no {what} log by a usual name, and {similar[0].label} or "
            f"{similar[1].label} could be it. Pass its mnemonic as {what} (--{what})."
        )
    if similar:
        warn(
            HeaderWarning,
            f"{las.path} has no {what} log by a usual name, so {similar[0].label} is used. If that "
            f"is right, pass it as {what} (--{what}).",
        )
    return similar
