"""Picking one gather of a file."""

from dataclasses import dataclass, replace

import numpy as np
from sklearn.base import clone

from seisest._core import executor
from seisest._core.traces import Traces
from seisest._utils.warnings import HeldWarning, holding_warnings
from seisest.dsp.core.mutes import without_faint_mutes
from seisest.exceptions import UnreliableResultWarning
from seisest.io._store import Store
from seisest.streaming._chunks import Piece
from seisest.velocity._advice import can_be_picked, find_doubt
from seisest.velocity._field import VelocityField
from seisest.velocity._geometry import sample_times
from seisest.velocity._neighbours import GatherPicks
from seisest.velocity._semblance import MultiscaleSemblance

_NOT_PICKED = HeldWarning(
    UnreliableResultWarning,
    "Too few live traces to pick, so the neighbours' velocities are used.",
    origin="not picked",
)


@dataclass(frozen=True)
class LinePicker:
    """Picks one gather. A picker is sent to other processes, which read the file for themselves."""

    store: Store
    semblance: MultiscaleSemblance
    guide: VelocityField | None
    is_3d: bool
    min_fold: float
    zero_nan: bool

    def pick(self, piece: Piece) -> GatherPicks:
        """At as many samples as the file's traces have, from the gather's earliest start."""
        gather, n_times = self.read(piece), self.store.n_times
        assert gather.geometry.bin_numbers is not None
        cdp, inline, crossline = map(int, gather.geometry.bin_numbers[0])
        line, number = (inline, crossline) if self.is_3d else (0, cdp)
        times = sample_times(n_times, self.store.dt, gather.geometry.start_time)
        fold = int(gather.folds[0])
        unpicked = GatherPicks(line, number, cdp, times, fold, warnings=[_NOT_PICKED])
        with holding_warnings() as held:
            semblance = self.semblance_for(gather)
            if self.guide and not semblance.corridor:
                imposed = np.asarray(semblance.guide)[:n_times]
                unpicked = replace(unpicked, velocities=imposed, warnings=held)
            has_moveout = gather.geometry.offsets is not None and gather.samples.any()
            if unpicked.fold < self.min_fold or not has_moveout:
                return unpicked
            spectra = semblance._learn(semblance._check_gather(gather.samples, fitting=True))
        with holding_warnings():
            if not can_be_picked(spectra):
                return unpicked
        spectrum = semblance._combined(spectra, semblance.weights_)
        picks = spectrum.pick()
        if doubt := find_doubt(spectra, semblance.weights_, spectrum, picks):
            held.append(HeldWarning(UnreliableResultWarning, doubt.message(spectrum), doubt.name))
        return replace(
            unpicked,
            velocities=picks[:n_times],
            confidence=spectrum.confidence(picks)[:n_times],
            spectrum=spectrum,
            doubt=doubt,
            warnings=held,
            guide=None if spectrum.guide is None else spectrum.guide[:n_times],
            is_picked=True,
        )

    def read(self, piece: Piece) -> Traces:
        gather = piece.load(self.store, self.zero_nan).traces
        return gather.with_samples(without_faint_mutes(gather.samples))

    def semblance_for(self, gather: Traces) -> MultiscaleSemblance:
        geometry = gather.geometry
        semblance = executor.bind(clone(self.semblance), geometry)
        if self.guide is None:
            return semblance
        times = sample_times(gather.samples.shape[1], self.store.dt, geometry.start_time)
        guide = self.guide.at(geometry.bin_numbers, times, geometry.length_unit, "guide")
        return semblance.set_params(guide=guide[0])
