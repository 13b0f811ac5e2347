"""The user's own model of impedance, read at the traces and the times of a survey."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from seisest._core.traces import Geometry, Traces, as_rows
from seisest._core.volume import Volume
from seisest._utils.units import check_is_time
from seisest.dsp import Array
from seisest.dsp.core.interpolation import interpolate_along
from seisest.io._containers import as_traces
from seisest.io._volumes import volume_of


@dataclass(frozen=True)
class Background:
    model: Volume
    indices: tuple[Array, Array]
    """Where the survey's inlines and crosslines lie among the model's."""
    positions: Array
    """Where the survey's samples lie among the model's."""

    @classmethod
    def of(cls, given: Any, survey: Volume) -> Self:
        shape, known = survey.bins.rows.shape, survey.geometry
        assert known.dt is not None
        is_plain = isinstance(given, np.ndarray | list | tuple)
        model = _of_array(np.asarray(given), survey) if is_plain else volume_of(given, None, 0)
        check_is_time(model.geometry.unit, "background")
        dt, t0 = model.geometry.dt or known.dt, model.geometry.t0
        times = known.start_time + known.dt * np.arange(survey.n_times)
        positions = (times - (known.start_time if t0 is None else t0)) / dt
        if positions[0] < -1 or positions[-1] > model.n_times:
            raise ValueError(
                f"background has {model.n_times} samples at {dt:g} s from {t0 or 0:g} s, and the "
                f"traces go from {times[0]:g} to {times[-1]:g} s. Extend it, or invert a window."
            )
        if model.bins.rows.size == 1:
            return cls(model, (np.zeros(shape[0], int), np.zeros(shape[1], int)), positions)
        if is_plain:
            return cls(model, (np.arange(shape[0]), np.arange(shape[1])), positions)
        return cls(model, _matching_lines(model, survey), positions)

    def logarithm(self, inlines: Array, crosslines: Array) -> Array:
        """At these indices of the survey. A mute holds the nearest value; a dead trace is NaN."""
        across, along = self.indices[0][inlines], self.indices[1][crosslines]
        box = self.model.read(*(slice(x.min(), x.max() + 1) for x in (across, along)))
        cube = box[np.ix_(across - across.min(), along - along.min())]
        if cube.min() < 0:
            raise ValueError(
                "background has negative values. Give impedance itself, in kg/m3 x m/s."
            )
        samples = np.arange(cube.shape[2])
        for trace in (trace for trace in as_rows(cube) if not trace.all()):
            is_known = trace > 0
            trace[:] = (
                np.interp(samples, samples[is_known], trace[is_known]) if any(trace) else np.nan
            )
        return interpolate_along(np.log(cube), 2, samples, self.positions)


def _of_array(array: Array, survey: Volume) -> Volume:
    """With the shape of the survey's own samples, or of one trace."""
    rows, n_times = survey.bins.rows, survey.n_times
    if array.shape in ((n_times,), (1, n_times), (*rows.shape, n_times)):
        return volume_of(np.atleast_2d(array), None, 0)
    if array.ndim == 2 and array.shape[1] == n_times and len(array) == rows.max() + 1:
        return Volume.of(as_traces(Traces(array, Geometry(bins=survey.bins)), "background"))
    raise ValueError(
        f"background has the shape {array.shape}. Give impedance on the traces of X, or on one "
        f"trace of {n_times} samples."
    )


def _matching_lines(model: Volume, survey: Volume) -> tuple[Array, Array]:
    """By inline and crossline, by CDP, or else by their order."""
    theirs, ours = _line_numbers(model), _line_numbers(survey)
    if any(np.array_equal(x[1], np.arange(len(x[1]))) for x in (ours, theirs)):
        if model.bins.rows.shape == survey.bins.rows.shape:
            return np.arange(len(ours[0])), np.arange(len(ours[1]))
    elif all(np.isin(own, other).all() for own, other in zip(ours, theirs, strict=True)):
        return indices_in(theirs[0], ours[0]), indices_in(theirs[1], ours[1])
    raise ValueError(
        f"background has the traces {theirs[1].min()} to {theirs[1].max()} on {len(theirs[0])} "
        f"lines, and X has {ours[1].min()} to {ours[1].max()} on {len(ours[0])}. Give it on the "
        "traces of X, with the same numbers."
    )


def _line_numbers(volume: Volume) -> tuple[Array, Array]:
    bins, numbers = volume.bins, volume.geometry.bin_numbers
    if len(bins.rows) == 1 and numbers is not None:
        cdps = numbers[bins.rows[0], 0]
        if len(np.unique(cdps)) == len(cdps):
            return np.zeros(1, int), cdps
    return bins.inlines, bins.crosslines


def indices_in(numbers: Array, wanted: Array) -> Array:
    order = np.argsort(numbers)
    return order[np.searchsorted(numbers, wanted, sorter=order)]
