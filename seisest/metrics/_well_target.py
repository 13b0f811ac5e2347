"""A tied well, as the target against which processed traces are scored."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from seisest._utils.units import to_band
from seisest._utils.validation import is_auto
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.measures import cosine
from seisest.dsp.inversion.tie import (
    Tie,
    TieProblem,
    agreement,
    at_zero_phase,
    band_passed,
    broad_corners,
    chance_correlation,
    narrow_bands,
)
from seisest.io import Well
from seisest.io._containers import as_traces
from seisest.metrics._well_site import Site, site_in_traces


@dataclass(frozen=True)
class WellTarget:
    """A tied log, as what a processed section should resemble at the well."""

    tie: Tie
    problem: TieProblem
    site: Site
    dt: float
    seen: Array
    """The samples that the tie was made on. A result's phase is settled on them too."""
    scored: Array

    @classmethod
    def folds(cls, X: Any, well: Any, dt: float | None = None) -> list[tuple[Self, Self]]:
        """For each of two ties on alternate blocks: a target on those, and one on the others.

        `well` is a `Well`, or a `WellTie` with its settings.
        """
        traces = as_traces(X)
        settings = well.get_params() if hasattr(well, "get_params") else {"well": well}
        dt = settings.get("dt") or traces.geometry.dt or dt
        if dt is None:
            raise ValueError("A well needs dt. Pass a Section as X, or WellTie(well, dt=dt) as y.")
        t0 = settings.get("t0") or traces.geometry.t0 or 0.0
        given = {key: settings[key] for key in {"window", "max_shift", "max_stretch"} & {*settings}}
        traces = replace(traces, geometry=replace(traces.geometry, dt=dt, t0=t0))
        place = settings.get("trace"), settings.get("radius", 0)
        site, problem = site_in_traces(settings["well"], traces, *place, **given)
        odd, even = problem.folds()
        pairs = []
        for seen, unseen in (odd, even), (even, odd):
            tie = renumbered(problem.solve(seen), site.rows)
            target = cls(tie, problem, site, dt, seen, scored=seen)
            pairs.append((target, replace(target, scored=unseen)))
        return pairs

    @property
    def period(self) -> float:
        return self.problem.period

    @property
    def place(self) -> int:
        """The index of the tied trace among the traces that were searched."""
        return int(np.argmax(self.site.rows == self.tie.trace))

    def is_tied_to(self, trace: Array, dt: float) -> bool:
        own = self.problem.traces[self.place]
        is_alike = own.shape == trace.shape and self.dt == dt
        return is_alike and cosine(own, without_clear_bias(trace[None])[0]) > 1 - 1e-9

    def corners(self, band: Any) -> Array:
        if is_auto(band):
            return broad_corners(self.period)
        return np.array(to_band(band, self.dt, (4,)))

    def score(self, X: Any, band: Any = "auto") -> float:
        return agreement(*self._pair(self.searched_traces(X), self.corners(band)), self.scored)

    def searched_traces(self, X: Any, name: str = "estimate") -> Array:
        """The traces of `X` that the tie could choose from."""
        section = as_traces(X, name).samples
        last = (self.site.nearby[0] if self.site.course else self.site.rows).max()
        if section.shape[1] != len(self.tie.reflectivity) or len(section) <= last:
            raise ValueError(f"{name} has shape {section.shape}. Pass the traces that were tied.")
        return without_clear_bias(self.site.traces(section.__getitem__).astype(np.float64))

    def by_band(self, searched: Array) -> list[dict[str, float]]:
        trace, _ = self._pair(searched, broad_corners(self.period))
        rows = []
        for corners in narrow_bands(self.period):
            ours = band_passed(trace, corners)
            logs = band_passed(self.tie.reflectivity, corners)
            low, high = corners.reshape(2, 2).mean(axis=1) / self.dt
            correlation = agreement(ours, logs, self.scored)
            chance = chance_correlation(ours[self.scored], logs[self.scored])
            rows.append({"low": low, "high": high, "correlation": correlation, "chance": chance})
        return rows

    def confirmed_top(self) -> float:
        """In hertz, the top of the highest band that agrees beyond chance, or else infinity."""
        bands = self.by_band(self.problem.traces)
        tops = [band["high"] for band in bands if band["correlation"] > band["chance"]]
        return float(max(tops, default=np.inf))

    def synthetic(self) -> Array:
        """At zero phase, over the broad band."""
        return band_passed(self.tie.reflectivity, broad_corners(self.period))

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        """What a stored study knows it by."""
        return np.asarray(self.tie.reflectivity[self.scored], dtype)

    def _pair(self, searched: Array, corners: Array) -> tuple[Array, Array]:
        trace = searched[self.place]
        synthetic = band_passed(self.tie.reflectivity, corners)
        return at_zero_phase(trace, synthetic, self.seen, self.period), synthetic


def is_well(value: Any) -> bool:
    return isinstance(value, Well) or isinstance(getattr(value, "well", None), Well)


def renumbered(tie: Tie, rows: Array) -> Tie:
    return replace(tie, trace=int(rows[tie.trace]))
