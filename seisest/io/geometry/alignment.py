"""Traces as an estimator needs them: only the seismic ones, on one time axis. And back."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from scipy import fft

from seisest.dsp import Array
from seisest.dsp.core.mutes import restore_mutes
from seisest.io.segy import traces

# Start times may spread over this many trace lengths.
_MAX_SPREAD = 30
# A shift within this share of a sample of a whole number is that number.
_TOLERANCE = 1e-3


@dataclass(frozen=True)
class TimeAxis:
    t0: float
    n_times: int

    @classmethod
    def covering(cls, starts: Array, n_times: int, dt: float) -> Self:
        """For traces of `n_times` samples that start at these times."""
        spread = round(float(np.ptp(starts)) / dt)
        if spread > _MAX_SPREAD * n_times:
            raise ValueError(
                f"The traces start from {starts.min():g} to {starts.max():g} s, which is too far "
                "apart to align them. Keep each start apart (--by DelayRecordingTime), or correct "
                "that header."
            )
        return cls(float(starts.min()), n_times + spread)


@dataclass(frozen=True)
class Alignment:
    kept: Array
    """Whether each trace takes part. Auxiliary ones do not."""
    shifts: Array
    """How many samples after the axis each of those starts."""
    axis: TimeAxis

    @classmethod
    def of(
        cls,
        headers: Any,
        ordinary_code: int,
        starts: Array,
        n_times: int,
        dt: float,
        axis: TimeAxis | None = None,
    ) -> Self:
        """Without an `axis`, on the shortest that holds all these traces."""
        is_seismic = traces.are_seismic(headers, ordinary_code)
        known = starts[is_seismic] if is_seismic.any() else starts[:1]
        axis = axis or TimeAxis.covering(known, n_times, dt)
        # A dead trace's start may be anything.
        shifts = np.where(is_seismic, (starts - axis.t0) / dt, 0)
        kept = ~traces.are_auxiliary(headers, ordinary_code)
        return cls(kept, shifts[kept], axis)

    @classmethod
    def as_stored(cls, headers: Any, ordinary_code: int, axis: TimeAxis) -> Self:
        """For traces that need no shift."""
        kept = ~traces.are_auxiliary(headers, ordinary_code)
        return cls(kept, np.zeros(kept.sum()), axis)

    def apply(self, samples: Array) -> Array:
        """The traces that take part, with zeros before and after them."""
        part = samples if self.kept.all() else samples[self.kept]
        if self._is_still(samples.shape[1]):
            return part
        aligned = np.zeros((len(part), self.axis.n_times), part.dtype)
        places, fractions = self._places(samples.shape[1])
        np.put_along_axis(aligned, places, _delayed(part, fractions), axis=1)
        return aligned

    def undo(self, aligned: Array, samples: Array) -> Array:
        """From a result for `apply`'s traces, one in the place of `samples`."""
        part = aligned
        if not self._is_still(samples.shape[1]):
            places, fractions = self._places(samples.shape[1])
            part = _delayed(np.take_along_axis(aligned, places, axis=1), -fractions)
        if self.kept.all():
            return part
        result = samples.astype(np.result_type(samples, part))
        result[self.kept] = part
        return result

    def _is_still(self, n_times: int) -> bool:
        return n_times == self.axis.n_times and not (np.abs(self.shifts) > _TOLERANCE).any()

    def _places(self, n_times: int) -> tuple[Array, Array]:
        whole = self.shifts.round().astype(int).clip(0, self.axis.n_times - n_times)
        return whole[:, None] + np.arange(n_times), self.shifts - whole


def _delayed(samples: Array, fractions: Array) -> Array:
    """Each trace later by a part of a sample. Mirrored first, so that its ends do not ring."""
    moved = np.abs(fractions) > _TOLERANCE
    if not moved.any():
        return samples
    part = samples[moved]
    n_times = part.shape[1]
    spectra = fft.rfft(np.hstack([part, part[:, ::-1]]))
    spectra *= np.exp(-2j * np.pi * np.outer(fractions[moved], fft.rfftfreq(2 * n_times)))
    result = samples.copy()
    result[moved] = restore_mutes(fft.irfft(spectra)[:, :n_times], part)
    return result
