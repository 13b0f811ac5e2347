"""The work on one gather of a file. It is sent to other processes, which read for themselves."""

import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from sklearn.base import clone

from seisest._core.containers import Facts, Traces
from seisest._core.pipelines import steps_of, with_sample_interval
from seisest._utils.validation import is_auto
from seisest._utils.warnings import Remark, holding_warnings
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.dsp.core.mutes import without_faint_mutes
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Section
from seisest.io._internal import Store, are_live
from seisest.velocity._advice import can_be_picked, find_doubt
from seisest.velocity._field import VelocityField
from seisest.velocity._functions import stack
from seisest.velocity._geometry import sample_times
from seisest.velocity._neighbours import GatherPicks
from seisest.velocity._nmo import NMOCorrection
from seisest.velocity._semblance import MultiscaleSemblance

_NOT_PICKED = Remark(
    UnreliableResultWarning,
    "Too few live traces to pick, so the neighbours' velocities are used.",
    origin="not picked",
)


@dataclass(frozen=True)
class LineWorker:
    file: Store
    semblance: MultiscaleSemblance
    guide: VelocityField | None
    steps: Any
    is_3d: bool
    min_fold: float
    zero_nan: bool

    def pick(self, rows: Array, place: Array) -> GatherPicks:
        """At as many samples as the file's traces have, from the gather's earliest start."""
        gather = self.read(rows)
        n_times = self.file.n_times
        cdp, inline, crossline = map(int, place)
        unpicked = GatherPicks(
            *((inline, crossline) if self.is_3d else (0, cdp)),
            times=sample_times(n_times, gather.dt, gather.t0),
            fold=int(are_live(gather.data).sum()),
            remarks=[_NOT_PICKED],
        )
        if self.guide and not self.semblance.corridor:
            imposed = self.guide.at(place, unpicked.times, self.file.layout.length_unit, "guide")
            unpicked = replace(unpicked, velocities=imposed, remarks=[])
        if unpicked.fold < self.min_fold or not gather.offsets.any():
            return unpicked
        with holding_warnings() as remarks:
            semblance = self.semblance_for(gather, place)
            spectra = semblance._learn(semblance._check_gather(gather.data, fitting=True))
            if not can_be_picked(spectra):
                return unpicked
        spectrum = semblance._combined(spectra)
        picks = spectrum.pick()
        if doubt := find_doubt(spectra, semblance.weights_, spectrum, picks):
            remarks.append(Remark(UnreliableResultWarning, doubt.message(spectrum), doubt))
        return replace(
            unpicked,
            velocities=picks[:n_times],
            confidence=spectrum.confidence(picks)[:n_times],
            spectrum=spectrum,
            doubt=doubt,
            remarks=remarks,
            guide=None if spectrum.guide is None else spectrum.guide[:n_times],
            is_picked=True,
        )

    def stack(self, rows: Array, place: Array, velocities: Array) -> tuple[Array, list[Remark]]:
        gather = self.read(rows)
        n_times = self.file.n_times
        if not (gather.offsets.any() and gather.data.any()):
            return stack(gather.data)[:n_times], []
        velocities = np.pad(velocities, (0, gather.data.shape[1] - n_times), "edge")
        with holding_warnings() as remarks:
            data = self._processed(gather, place, velocities)
        nmo = NMOCorrection(velocities, max_stretch=self.semblance.max_stretch, **_geometry(gather))
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return stack(nmo.fit_transform(data))[:n_times], remarks

    def read(self, rows: Array) -> Section:
        gather = self.file.finite_section(rows, self.zero_nan).aligned()
        return replace(gather, data=without_faint_mutes(gather.data))

    def semblance_for(self, gather: Section, place: Array) -> MultiscaleSemblance:
        semblance = clone(self.semblance).set_params(**_geometry(gather))
        if self.guide is None:
            return semblance
        times = sample_times(gather.data.shape[1], gather.dt, gather.t0)
        guide = self.guide.at(place, times, self.file.layout.length_unit, "guide")
        return semblance.set_params(guide=guide)

    def _processed(self, gather: Section, place: Array, velocities: Array) -> Array:
        """Steps that would pick for themselves get these velocities."""
        data = gather.data
        facts = Facts(
            **_geometry(gather), places=place[None], length_unit=self.file.layout.length_unit
        )
        for step in steps_of(with_sample_interval(self.steps, gather.dt)):
            if is_auto(getattr(step, "velocities", None)):
                step.set_params(velocities=velocities)
            data = step.fit_transform(
                Traces(data, facts) if isinstance(step, SeismicEstimator) else data
            )
            if isinstance(step, NMOCorrection) or np.shape(data) != gather.shape:
                raise ValueError(
                    f"{type(step).__name__} does not give an uncorrected gather, which the stack "
                    "needs. Leave it out."
                )
        return data


def _geometry(gather: Section) -> dict[str, Any]:
    return {"offsets": gather.offsets, "dt": gather.dt, "t0": gather.t0}
