"""The three kinds of depth, and going from one to another."""

import re
from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np
from scipy.integrate import cumulative_trapezoid

from seisest._utils.files import PathLike
from seisest._utils.unit_names import METRES, unit_named
from seisest._utils.validation import check_number
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.exceptions import HeaderWarning
from seisest.io._errors import FormatError
from seisest.io.wells.deviation import from_vertical_depths, points_at
from seisest.io.wells.las import Las

DepthKind = Literal["MD", "TVD", "TVDSS"]
"""Along the hole; vertical, from the same rig floor; or vertical, from sea level."""

_BELOW_SEA = re.compile(r"tvd ?(ss|msl|srd)|sstvd|sub ?sea|sea level|\b(ss|msl|srd|z)\b|depthss")
_MEASURED = re.compile(r"\b(md|ahd)|measured|along hole")
_INCLINATIONS = "DEVI", "HDEV", "SDEV", "INC", "INCL", "DEV"
_ELEVATIONS = "EREF", "ELZ", "EKB", "KB", "EDF", "DF", "ERT", "RT"
_REFERENCES = "LMF", "DREF", "LGMEA"
# Two accounts of how far the hole descends differ by less than this share of its length.
_DESCENT_TOLERANCE = 0.02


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
    trajectory: Array | None = None
    """As in `Well`. It is set by `along`."""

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

    def along(self, survey: Array | None) -> Self:
        """With the trajectory of a deviation survey, or else of the file's own curves."""
        if self.kind != "MD":
            if survey is None:
                return self
            survey = survey[: survey[:, 1].argmax() + 1]
            own = self.convert(np.maximum.accumulate(survey[:, 1]), "TVD", "the deviation survey")
            return replace(self, trajectory=np.c_[own, own, survey[:, 2:]])
        kind, trajectory = self._own_trajectory()
        elevation = self.elevation
        if survey is not None:
            if trajectory is not None:
                _check_descents_agree(self.path, trajectory, survey)
            if elevation is None and "TVDSS" in self.by_kind:
                heights = points_at(survey, self.own)[:, 0] - self.by_kind["TVDSS"]
                elevation = float(np.nanmedian(heights))
            kind, trajectory = "TVD", survey
        elif trajectory is None:
            return self
        elif (floor := 0 if kind == "TVD" else elevation) is not None and trajectory[0, 0] > 0:
            trajectory = np.vstack([[0, -floor, np.nan, np.nan], trajectory])
        if {"TVD", "TVDSS"} <= self.by_kind.keys():
            elevation = float(np.nanmedian(self.by_kind["TVD"] - self.by_kind["TVDSS"]))
        by_kind: dict[DepthKind, Array] = {"MD": trajectory[:, 0], kind: trajectory[:, 1]}
        return replace(self, by_kind=by_kind, elevation=elevation, trajectory=trajectory)

    def _own_trajectory(self) -> tuple[DepthKind, Array | None]:
        for kind in sorted(self.by_kind.keys() - {"MD"}):
            if (found := from_vertical_depths(self.own, self.by_kind[kind])) is None:
                continue
            if np.ptp(found[:, 1]) < (1 + _DESCENT_TOLERANCE) * np.ptp(found[:, 0]):
                return kind, found
            warn(
                HeaderWarning,
                f"{self.path}: {kind} grows faster than the measured depth, so the well is taken "
                "to be vertical. Correct the curve's unit, or pass deviation (--deviation).",
            )
        if self.inclinations is None:
            return "TVD", None
        is_known = np.isfinite(self.own) & (np.abs(self.inclinations) <= 180)
        depths, rows = np.unique(self.own[is_known], return_index=True)
        cosines = np.cos(np.radians(self.inclinations[is_known][rows]))
        descent = cumulative_trapezoid(cosines, depths, initial=0) if len(depths) else depths
        return "TVD", from_vertical_depths(depths, depths[:1] + descent)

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
        pairs = np.column_stack([self.own, self.by_kind[kind]])
        own, other = np.unique(pairs[np.isfinite(pairs).all(axis=1)], axis=0).T
        # A horizontal hole may pass a depth twice, and the first time counts.
        return depths + np.interp(depths, np.maximum.accumulate(other), own - other)

    def _check_may_be_vertical(self, kind: DepthKind, source: str) -> None:
        if kind == "TVD":
            raise FormatError(
                f"{source} has vertical depths, and {self.path} has measured depths. Give "
                "deviation (--deviation) or, if the well is vertical, head that column MD."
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


def _check_descents_agree(path: PathLike, own: Array, survey: Array) -> None:
    differences = own[:, 1] - points_at(survey, own[:, 0])[:, 0]
    if np.ptp(differences) > _DESCENT_TOLERANCE * np.ptp(own[:, 0]):
        warn(
            HeaderWarning,
            f"{path} and the deviation survey, which is used, differ by "
            f"{np.ptp(differences):.0f} m in how far the hole descends. Check the survey's unit, "
            "and that it is of this well.",
        )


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
