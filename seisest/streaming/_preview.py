"""The middle of a run, for quality control."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np

from seisest.io._store import Store
from seisest.io._volumes import StoredVolume
from seisest.streaming._chunks import PieceResult

_N_TRACES = 600


class Preview:
    """Keeps what the run itself made of the middle traces, so that the picture shows just that."""

    def __init__(self, store: Store, n_jobs: int | None = None) -> None:
        if cube := StoredVolume.find_cube(store, n_jobs):
            store, self.rows, self._first_trace = cube.store, cube.middle(), 0
        else:
            self._first_trace = max(0, (store.n_traces - _N_TRACES) // 2)
            self.rows = self._first_trace + np.arange(min(_N_TRACES, store.n_traces))
        self._before = store.finite_section(self.rows, zero_nan=True)
        self._denoised, self._after = self._before.data.copy(), self._before.data.copy()

    def take(self, results: list[PieceResult]) -> None:
        for rows, denoised, after in (result.shown for result in results if result.shown):
            indices = np.searchsorted(self.rows, rows)
            self._denoised[indices], self._after[indices] = denoised, after

    def sections(self, has_denoisers: bool) -> SimpleNamespace:
        before = self._before
        denoised = replace(before, data=self._denoised).aligned() if has_denoisers else None
        shown = {"before": before.aligned(), "after": replace(before, data=self._after).aligned()}
        return SimpleNamespace(**shown, denoised=denoised, first_trace=self._first_trace)
