"""What a gather's picks gain from the gathers beside it: pooled spectra, smoothing, filled gaps."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import chain, groupby
from typing import Any, Self

import numpy as np
import pandas as pd

from seisest._utils.warnings import HeldWarning
from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate
from seisest.velocity._spectrum import (
    MEANINGLESS,
    Doubt,
    VelocitySpectrum,
    best_confidence,
    within_corridor,
)

_CONFIDENT = 0.5
# Gathers whose numbers step by more than this are separate points of analysis, and no neighbours.
_MAX_STEP = 4
# Confident picks that differ by this log velocity most of the time are of different rock.
_MAX_DIFFERENCE = 0.06
_ARRAYS = "times", "velocities", "confidence", "guide", "etas"


@dataclass(frozen=True)
class GatherPicks:
    line: int
    """The inline, or 0."""
    number: int
    """The crossline, or the CDP."""
    cdp: int
    times: Array
    fold: int
    velocities: Array | None = None
    confidence: Array | float = 0.0
    spectrum: VelocitySpectrum | None = None
    doubt: Doubt | None = None
    warnings: list[HeldWarning] = field(default_factory=list)
    guide: Array | None = None
    is_picked: bool = False
    etas: Array | None = None
    has_multiples: bool = False
    reverses: bool = False
    """Whether polarity changes with offset."""

    def at(self, times: Array) -> Array:
        assert self.velocities is not None
        return np.interp(times, self.times, self.velocities)

    def moveout_at(self, times: Array) -> Array | pd.DataFrame:
        """As an estimator's `velocities`: with eta, a table of picks."""
        if self.etas is None:
            return self.at(times)
        etas = np.interp(times, self.times, self.etas)
        return pd.DataFrame({"time": times, "velocity": self.at(times), "eta": etas})

    def confidence_at(self, times: Array) -> Array:
        return np.interp(times, self.times, np.broadcast_to(self.confidence, self.times.shape))

    def to_json(self) -> dict[str, Any]:
        """All that is still needed once the picks are pooled and smoothed."""
        arrays = {name: np.asarray(getattr(self, name)).tolist() for name in _ARRAYS}
        warnings = [warning.to_json() for warning in self.warnings]
        plain = {"doubt": self.doubt and self.doubt.name, "warnings": warnings}
        return vars(self) | arrays | plain | {"spectrum": None}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        arrays = {name: np.array(stored[name]) for name in _ARRAYS if stored[name] is not None}
        warnings = list(map(HeldWarning.from_json, stored["warnings"]))
        doubt = stored["doubt"] and Doubt[stored["doubt"]]
        members: dict[str, Any] = stored | arrays | {"doubt": doubt, "warnings": warnings}
        return cls(**members)


def pooled(gathers: Iterable[GatherPicks], radius: int) -> Iterator[GatherPicks]:
    """Each one picked on the mean spectrum around it. The spectra are let go."""
    for own, others in _with_neighbours(gathers, radius):
        yield replace(_pool(own, others) if others else own, spectrum=None)


def smoothed(gathers: Iterable[GatherPicks], radius: int, corridor: float) -> Iterator[GatherPicks]:
    """At each time, the mean of the picks around, without the fastest and the slowest."""
    for own, others in _with_neighbours(gathers, radius):
        others = [gather for gather in others if gather.doubt is None or own.doubt]
        if len(others) < 2:
            yield own
            continue
        functions = np.sort([gather.at(own.times) for gather in (own, *others)], axis=0)
        velocities = functions[1:-1].mean(axis=0)
        yield replace(own, velocities=within_corridor(velocities, own.guide, corridor))


def filled(gathers: list[GatherPicks]) -> Iterator[GatherPicks]:
    """Gathers with no picks, or with meaningless ones, get those of the nearest trusted gathers."""
    picked = [gather for gather in gathers if gather.is_picked]
    trusted = [gather for gather in picked if gather.doubt is None]
    picked = trusted or picked
    lines = {line: list(members) for line, members in groupby(picked, lambda gather: gather.line)}
    for own in gathers:
        if own.doubt in MEANINGLESS:
            own = replace(own, confidence=0.0)
            # A guide has kept its picks within bounds.
            if trusted and own.guide is None:
                own = replace(own, velocities=None, is_picked=False)
        if own.velocities is not None:
            yield own
            continue
        line = lines[min(lines, key=lambda line: abs(line - own.line))]
        after = int(np.searchsorted([gather.number for gather in line], own.number))
        near = line[max(0, after - 1) : after + 1]
        knots = np.array([gather.number for gather in near])
        functions = np.array([gather.at(own.times) for gather in near])
        yield replace(own, velocities=interpolate([own.number], knots, functions)[0])


def _pool(own: GatherPicks, others: list[GatherPicks]) -> GatherPicks:
    # A gather that is lost in noise has not found the range of velocities either.
    base = next((gather for gather in (own, *others) if gather.doubt is None), own)
    assert base.spectrum is not None
    rest = [g.spectrum for g in (own, *others) if g is not base and g.spectrum is not None]
    spectrum = base.spectrum.pooled_with(rest)
    picks = spectrum.pick()
    n_times = len(base.times)
    velocities = np.interp(own.times, base.times, picks[:n_times])
    velocities = within_corridor(velocities, own.guide, spectrum.corridor)
    confidence = np.interp(own.times, base.times, spectrum.confidence(picks)[:n_times])
    doubt = None if best_confidence(confidence) > _CONFIDENT else own.doubt
    return replace(own, velocities=velocities, confidence=confidence, doubt=doubt)


def _with_neighbours(
    gathers: Iterable[GatherPicks], radius: int
) -> Iterator[tuple[GatherPicks, list[GatherPicks]]]:
    """Each gather, with those like it within `radius`, nearest first. Only that many are held."""
    window: deque[GatherPicks | None] = deque([None] * 2 * radius, 2 * radius + 1)
    for gather in chain(gathers, [None] * radius):
        window.append(gather)
        if own := window[radius]:
            around = ((g, abs(index - radius)) for index, g in enumerate(window) if g is not own)
            others = [g for g, distance in around if g and _are_alike(own, g, distance)]
            yield own, sorted(others, key=lambda other: abs(other.number - own.number))


def _are_alike(own: GatherPicks, other: GatherPicks, distance: int) -> bool:
    is_near = own.line == other.line and abs(own.number - other.number) <= _MAX_STEP * distance
    if not (is_near and all(g.is_picked and g.doubt in (None, Doubt.NOISE) for g in (own, other))):
        return False
    confidence = np.minimum(own.confidence, other.confidence_at(own.times))
    differences = np.abs(np.log(own.at(own.times) / other.at(own.times)))[confidence > _CONFIDENT]
    return not differences.size or bool(np.median(differences) < _MAX_DIFFERENCE)
