"""What the transforms that return a whole time-frequency cube share."""

import os
import re
from abc import abstractmethod
from contextlib import suppress
from pathlib import Path
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils.validation import check_is_fitted

from seisest._utils.validation import as_array, as_target, as_weights, check_finite, check_option
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.measures import energy_overlap
from seisest.dsp.core.mutes import live_mask
from seisest.spectral._windows import unit_peaks

Output = Literal["amplitude", "energy", "complex"]


class TimeFrequencyTransform(SeismicEstimator):
    """Base of the transforms that give each trace a plane of frequency against time."""

    overlap_traces = 0
    output: Output
    frequencies_: Array

    def transform(self, X: ArrayLike) -> Array:
        """The cube ``(n_traces, n_frequencies, n_times)``; zero on dead traces and mutes.

        It is always an array. The planes of a 3-D stack keep its inlines and crosslines.

        Raises
        ------
        MemoryError
            At once, if the cube would not fit in the memory that is free.
        """
        planes = self._cube(self._check_traces(X).samples, self.output)
        grid = as_array(X).shape[:-1]
        return planes.reshape(*grid, *planes.shape[1:]) if len(grid) > 1 else planes

    def inverse_transform(self, X: ArrayLike) -> Array:
        """The section behind a cube from ``output="complex"``, which you may have edited."""
        check_is_fitted(self)
        if np.ndim(X) == 4:
            return np.stack([self.inverse_transform(line) for line in np.asarray(X)])
        cube, shape = np.asarray(X), (len(self.frequencies_), self.n_features_in_)
        if cube.dtype.kind != "c" or cube.shape[1:] != shape:
            raise ValueError(
                f"The inverse needs complex values of shape (n_traces, {shape[0]}, {shape[1]}), "
                f'not {cube.dtype} of shape {cube.shape}. Transform with output="complex".'
            )
        section = np.empty((len(cube), shape[1]), cube.real.dtype)
        for block in trace_blocks(len(cube), 16 * shape[1]):
            section[block] = self._invert(cube[block])
        check_finite(section, "X")
        return section

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """`metrics.time_frequency_correlation` of the energy against the ideal energy `y`."""
        section = self._check_traces(X).samples
        energy = self._cube(section, "energy")
        if np.ndim(y) == 4:
            y = np.reshape(y, (-1, *np.shape(y)[2:]))
        if np.shape(y) in (energy.shape, energy.shape[1:]):
            ideal = np.asarray(y)
        else:
            ideal = as_target(y, section.shape)[:, None]
        weights = as_weights(sample_weight, len(section))[:, None, None]
        return energy_overlap(*np.broadcast_arrays(weights * ideal, weights * energy))

    def _cube(self, section: Array, output: Output) -> Array:
        check_option(output, "output", get_args(Output))
        dtype = np.result_type(section, np.complex64) if output == "complex" else section.dtype
        shape = len(section), len(self.frequencies_), section.shape[1]
        _check_fits_in_memory(shape, dtype)
        cube = np.empty(shape, dtype)
        for block in trace_blocks(len(section), 2 * shape[2]):
            part = cube[block]
            self._fill(part, *unit_peaks(section[block]))
            if not (live := live_mask(section[block])).all():
                part *= live[:, None]
            if output == "energy":
                np.square(part, out=part)
                part *= self._energy_factors().astype(dtype)
        return cube

    @abstractmethod
    def _fill(self, cube: Array, traces: Array, peaks: Array) -> None:
        """Store the transform of ``peaks * traces``; its magnitude if `cube` is real."""

    @abstractmethod
    def _invert(self, cube: Array) -> Array: ...

    def _energy_factors(self) -> Array:
        """What turns squared amplitudes into a density."""
        return np.ones(1)


def _check_fits_in_memory(shape: tuple[int, int, int], dtype: np.dtype) -> None:
    needed = float(np.prod(shape, dtype=float)) * dtype.itemsize
    free = _free_memory()
    if needed > free:
        raise MemoryError(
            f"A cube of shape {shape} needs {needed / 1e9:.1f} GB, and {free / 1e9:.1f} GB is "
            "free. Use SpectralAttribute, which holds one frequency at a time, or pass fewer "
            "traces or frequencies."
        )


def _free_memory() -> float:
    """In bytes. Linux and macOS grant more than they have, and kill the process when it is used."""
    with suppress(OSError):
        if found := re.search(r"MemAvailable:\s*(\d+) kB", Path("/proc/meminfo").read_text()):
            return 1024 * int(found[1])
    if hasattr(os, "sysconf"):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return np.inf
