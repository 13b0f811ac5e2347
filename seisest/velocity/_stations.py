"""The shots and receivers of a 2-D line, from the headers' positions or numbers."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from seisest._core.traces import Geometry
from seisest.dsp import Array
from seisest.dsp.moveout.gathers import without_strays
from seisest.io.tables.statics import BY_NUMBER, BY_POSITION, KINDS

# Along one line, CDP numbers and midpoints correlate at least this well.
_MIN_ORDER = 0.95
# A line's stations stray to its side by less than this share of their spread along it.
_MAX_WIDTH = 0.3
# The gathers must span this share of the range of offsets.
_MIN_LENGTH = 0.3


@dataclass(frozen=True)
class Stations:
    table: pd.DataFrame
    """A row for each shot, and then for each receiver, in their order along the line."""
    places: Array
    """Along the line, in the offsets' unit."""
    of_traces: Array
    """``(2, n_traces)``: the rows of each trace's shot and receiver."""
    cdp_spacing: float

    @classmethod
    def of(cls, geometry: Geometry) -> Self:
        numbers, headers = geometry.bin_numbers, geometry.stations
        if numbers is None or headers is None or geometry.offsets is None:
            raise ValueError(
                "Statics need each trace's shot, receiver, CDP and offset. Pass uncorrected "
                "gathers with their headers, as an io.Section."
            )
        if np.ptp(numbers[:, 1:], axis=0).all():
            raise _three_dimensional("they have inlines and crosslines")
        cdps, distances = numbers[:, 0].astype(float), np.abs(geometry.offsets)
        found = _by_position(headers, cdps, distances) or _by_number(headers[:, 4], cdps, distances)
        if found is None:
            raise ValueError(
                "Statics need a line of many CMP gathers, in which shots and receivers repeat, and "
                "the headers show none. Set CDP, and either SourceX and GroupX or FieldRecord."
            )
        names, keys, places, spacing = found
        spread = np.ptp(without_strays(distances))
        if (length := spacing * np.ptp(cdps)) < _MIN_LENGTH * spread:
            raise ValueError(
                f"The gathers span {length:.4g} and the offsets {spread:.4g}. On so short a line, "
                "statics cannot be told from moveout. Give more of the line."
            )
        traces = pd.DataFrame(np.concatenate(keys), columns=names)
        traces = traces.assign(kind=np.repeat([0, 1], len(cdps)), place=np.concatenate(places))
        stations = traces.groupby(["kind", "place", *names])
        table = stations.size().reset_index()
        table.insert(0, "station", np.array(KINDS)[table.kind])
        of_traces = stations.ngroup().to_numpy().reshape(2, -1)
        return cls(table[["station", *names]], table.place.to_numpy(), of_traces, spacing)


@dataclass(frozen=True)
class DelayIndex:
    """A table of statics, sorted for the search by a trace's headers."""

    keys: tuple[Array, Array]
    """Of the shots and of the receivers. A position is the complex number x + iy."""
    delays: tuple[Array, Array]
    shot_cdps: Array | None
    """None if the stations go by position."""

    @classmethod
    def of(cls, table: pd.DataFrame) -> Self:
        if "x" in table:
            table = table.assign(key=_position_keys(table[BY_POSITION].to_numpy(float)))
        else:
            table = table.assign(key=table.record.where(table.station == KINDS[0], table.cdp))
        table = table.iloc[table.key.to_numpy().argsort()]
        shots, receivers = (table[table.station == kind] for kind in KINDS)
        keys, delays = ((shots[n].to_numpy(), receivers[n].to_numpy()) for n in ("key", "delay"))
        return cls(keys, delays, None if "x" in table else shots.cdp.to_numpy())

    def of_traces(self, geometry: Geometry) -> Array:
        """``(2, n_traces)``: the delays of each trace's shot and receiver; NaN where unknown."""
        if geometry.stations is None or geometry.bin_numbers is None:
            raise ValueError(
                "Statics go by each trace's headers. Pass an io.Section, not an array."
            )
        if self.shot_cdps is None:
            wanted = [_position_keys(geometry.stations[:, n : n + 2]) for n in (0, 2)]
        else:
            records, cdps = geometry.stations[:, 4], geometry.bin_numbers[:, 0]
            wanted = [records, 2 * cdps - _look_up(self.keys[0], self.shot_cdps, records)]
        return np.array(list(map(_look_up, self.keys, self.delays, wanted)))


def _position_keys(positions: Array) -> Array:
    return positions.round(3) @ np.array([1, 1j])


def _look_up(keys: Array, values: Array, wanted: Array) -> Array:
    if not len(keys):
        return np.full(len(wanted), np.nan)
    nearest = np.searchsorted(keys, wanted).clip(max=len(keys) - 1)
    return np.where(keys[nearest] == wanted, values[nearest], np.nan)


Found = tuple[list[str], list[Array], list[Array], float]
"""The keys' names; the keys and places of each trace's shot and receiver; the CDP spacing."""


def _by_position(headers: Array, cdps: Array, distances: Array) -> Found | None:
    ends = [headers[:, :2].round(3), headers[:, 2:4].round(3)]
    counts = [len(np.unique(end, axis=0)) for end in ends]
    if not (np.ptp(cdps) and 1 < min(counts) <= max(counts) <= 0.7 * len(cdps)):
        return None
    middles = (ends[0] + ends[1]) / 2
    centre = middles.mean(axis=0)
    variances, axes = np.linalg.eigh(np.cov(np.concatenate(ends).T))
    # The coordinates may be in another unit than the offsets.
    scale = np.median(distances) / np.median(np.linalg.norm(ends[1] - ends[0], axis=1))
    places = [(end - centre) @ axes[:, 1] * scale for end in ends]
    along = (places[0] + places[1]) / 2
    order = np.corrcoef(cdps, along)[0, 1]
    if abs(order) < _MIN_ORDER or variances[0] > _MAX_WIDTH**2 * variances[1]:
        raise _three_dimensional("their stations cover an area, or their CDPs follow no line")
    return BY_POSITION, ends, places, abs(order) * along.std() / cdps.std()


def _by_number(records: Array, cdps: Array, distances: Array) -> Found | None:
    """A shot stands where its offsets would reach zero, and a receiver as far beyond the CDP."""
    traces = pd.DataFrame({"record": records, "cdp": cdps, "distance": distances})
    steps = traces.sort_values("cdp").groupby("record").diff().query("cdp > 0")
    if (
        traces.record.nunique() < 2
        or not (spacing := (steps.distance.abs() / steps.cdp).median() / 2) > 0
    ):
        return None

    def place_of(shot: pd.DataFrame) -> float:
        halves = shot.distance.to_numpy() / (2 * spacing)
        own, nearest = shot.cdp.to_numpy(), halves.argmin()
        sides = own[nearest] + np.array([-1, 1]) * halves[nearest]
        return float(min(sides, key=lambda side: np.abs(np.abs(own - side) - halves).sum()))

    found = pd.Series({record: place_of(shot) for record, shot in traces.groupby("record")})
    # All shots may stand between two CDPs, and must then be rounded the same way.
    fraction = np.angle(np.exp(2j * np.pi * found.to_numpy()).sum()) / (2 * np.pi)
    shots = (found - fraction).round()[records].to_numpy()
    receivers = 2 * cdps - shots
    keys = [np.c_[shots, records], np.c_[receivers, 0 * records]]
    return BY_NUMBER, keys, [spacing * shots, spacing * receivers], spacing


def _three_dimensional(evidence: str) -> ValueError:
    return ValueError(
        "Residual statics are for one 2-D line, and these traces seem to be of several: "
        f"{evidence}. Take one line at a time, or check the CDP and coordinate headers."
    )
