"""The three kinds of depth, and going from one to another."""

import re
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from seisest._utils.files import PathLike
from seisest._utils.unit_names import METRES, unit_named
from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io._errors import FormatError
from seisest.io.wells.las import Las

DepthKind = Literal["MD", "TVD", "TVDSS"]
"""Along the hole; vertical, from the same rig floor; or vertical, from sea level."""

_BELOW_SEA = re.compile(r"tvd ?(ss|msl|srd)|sstvd|sub ?sea|sea level|\b(ss|msl|srd|z)\b|depthss")
_MEASURED = re.compile(r"\b(md|ahd)|measured|along hole")
_INCLINATIONS = "DEVI", "HDEV", "SDEV", "INC", "INCL", "DEV"
_ELEVATIONS = "EREF", "ELZ", "EKB", "KB", "EDF", "DF", "ERT", "RT"
_REFERENCES = "LMF", "DREF", "LGMEA"
# At this many degrees from the vertical, times from the sonic are 3.5 % too long.
_MAX_INCLINATION = 15.0
_MIN_INTERVAL = 50.0


def kind_named(name: str, description: str = "") -> DepthKind | None:
    """None if the words say no more than "depth"."""
    name, description = (re.sub(r"[\W_]+", " ", text.lower()) for text in (name, description))
    if "tvd" in name and _BELOW_SEA.search(description):
        return "TVDSS"
    for text in name, description:
        if text is description and _MEASURED.search(text):
            return "MD"
        if _BELOW_SEA.search(text):
            return "TVDSS"
        if re.search("tvd|vertical", text):
            return "TVD"
        if _MEASURED.search(text):
            return "MD"
    return None


def downwards(depths: Array) -> Array:
    """Some programs count depths, or times, below the datum as negative."""
    is_known = np.isfinite(depths)
    deepest = depths[is_known][np.abs(depths[is_known]).argmax()] if is_known.any() else 0
    return -depths if deepest < 0 else depths


@dataclass(frozen=True)
class LogDepths:
    """The depths of a LAS file's rows, in metres."""

    path: PathLike
    kind: DepthKind
    """The kind of the well's own depths: measured, if the file has those."""
    label: str
    by_kind: dict[DepthKind, Array]
    metres_per_unit: float
    elevation: float | None
    """The height of the rig floor above sea level."""
    inclinations: Array | None

    @classmethod
    def of(cls, las: Las, given_unit: str | None, elevation: float | None) -> Self:
        index, factor = las.curves[0], _metres_per_unit(las, given_unit)
        first = kind_named(index.mnemonic, index.description) or "MD"
        by_kind, labels = {first: factor * downwards(index.values)}, {first: index.label}
        for curve in las.curves[1:]:
            kind = kind_named(curve.mnemonic, curve.description)
            is_depth = re.fullmatch(r"MD|(SS)?TVD_?(SS|KB|RT|MSL)?|DEPTH?", curve.mnemonic)
            if is_depth and kind and kind not in by_kind and np.nanstd([*curve.values, 0]):
                by_kind[kind] = METRES.get(curve.unit, factor) * downwards(curve.values)
                labels[kind] = curve.label
        kind = "MD" if "MD" in by_kind else first
        if elevation is not None:
            elevation = check_number(elevation, "elevation")
        height = _stated_elevation(las, factor) if elevation is None else elevation
        angles = next((c.values for c in las.curves if c.mnemonic in _INCLINATIONS), None)
        return cls(las.path, kind, labels[kind], by_kind, factor, height, angles)

    @property
    def own(self) -> Array:
        return self.by_kind[self.kind]

    def convert(self, depths: Array, kind: DepthKind, source: str) -> Array:
        """To the well's own kind. Without a curve that relates the two, the well is vertical."""
        if kind not in self.by_kind:
            known: DepthKind = next((each for each in self.by_kind if each != "MD"), "MD")
            if {kind, known} == {"MD", "TVD"}:
                self._check_may_be_vertical(kind, source)
            else:
                depths = depths + self._needed_elevation(source) * (1 if kind == "TVDSS" else -1)
            kind = known
        if kind == self.kind:
            return depths
        pairs = np.column_stack([self.by_kind[kind], self.own - self.by_kind[kind]])
        pairs = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0)
        return depths + np.interp(depths, *pairs.T)

    def _check_may_be_vertical(self, kind: DepthKind, source: str) -> None:
        if kind == "TVD":
            raise FormatError(
                f"{source} has vertical depths, and {self.path} has measured depths. Give "
                "checkshots in measured depth or, if the well is vertical, head that column MD."
            )
        warn(
            HeaderWarning,
            f"{source} has measured depths, and {self.path} has vertical depths. They agree only "
            "if the well is vertical. If it is not, export the logs in measured depth.",
        )

    def _needed_elevation(self, source: str) -> float:
        if self.elevation is None:
            raise FormatError(
                f"One of {source} and {self.path} counts depth from sea level, and the other has "
                "measured depth from the rig floor. Pass the floor's height above sea level, in "
                "metres, as elevation (--elevation)."
            )
        return self.elevation


def check_is_vertical(depths: LogDepths, logged: Array, stations: Array | None) -> None:
    """Over the `logged` depths. `stations` are the checkshots' measured and vertical depths."""
    paths = [] if stations is None else [stations]
    if depths.kind == "MD":
        others = (values for kind, values in depths.by_kind.items() if kind != "MD")
        paths += [np.column_stack([depths.own, values]) for values in others]
    angles = [_inclination(path, logged) for path in paths]
    if depths.inclinations is not None:
        is_logged = (depths.own >= logged[0]) & (depths.own <= logged[-1])
        stated = depths.inclinations[is_logged & (np.abs(depths.inclinations) <= 180)]
        angles.append(np.abs(stated).mean() if len(stated) else 0)
    if max(angles, default=0) > _MAX_INCLINATION:
        warn(
            UnreliableResultWarning,
            f"{depths.path}: the well is about {max(angles):.0f} degrees from the vertical, and "
            "seisest takes it to be vertical. Times between checkshots are then stretched, and no "
            "one trace follows the well. Give dense checkshots, and tie a short window.",
        )


def _inclination(path: Array, logged: Array) -> float:
    path = np.unique(path[np.isfinite(path).all(axis=1)], axis=0)
    ends = np.clip(logged[[0, -1]], path[0, 0], path[-1, 0]) if len(path) else np.zeros(2)
    if np.ptp(ends) < _MIN_INTERVAL:
        return 0.0
    cosine = np.ptp(np.interp(ends, *path.T)) / np.ptp(ends)
    return float(np.degrees(np.arccos(min(cosine, 1))))


def _metres_per_unit(las: Las, given: str | None) -> float:
    index = las.curves[0]
    if given is not None:
        if unit_named(given) not in METRES:
            raise ValueError(f'depth_unit must be a unit such as "m" or "ft", not {given!r}.')
        return METRES[unit_named(given)]
    if not re.search("DEP|MD|TVD|INDEX", index.mnemonic) and index.unit not in METRES:
        raise FormatError(f"{las.path} is indexed by {index.label}. Export it in measured depth.")
    limits = (las.items[key].unit for key in ("STRT", "STOP") if key in las.items)
    units = {index.unit, *limits} & METRES.keys()
    if len(units) != 1:
        raise FormatError(
            f"{las.path} does not say clearly whether depths are in metres or feet. Pass "
            'depth_unit="m" or "ft" (--depth-unit).'
        )
    return METRES[units.pop()]


def _stated_elevation(las: Las, metres_per_unit: float) -> float | None:
    """The elevation of the level that the log is measured from. Zero stands for "not given"."""
    levels = [str(las.items[key].value).upper() for key in _REFERENCES if key in las.items]
    for key in *(name for level in levels for name in (f"E{level}", level)), *_ELEVATIONS:
        if (item := las.items.get(key)) and 0 < abs(item.number) != 999.25:
            return item.number * METRES.get(item.unit, metres_per_unit)
    return None
