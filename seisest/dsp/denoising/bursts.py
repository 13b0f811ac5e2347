"""The sparse part of a section: what is far stronger on one trace than on its neighbours."""

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter, uniform_filter1d

from seisest.dsp import Array

# A burst has this many times its neighbours' energy while the signal is still unknown. Lower
# catches weaker bursts, and begins to eat bright spots.
_FIRST_BURST_RATIO = 4.0
# The same once the signal is taken out, when less margin is needed.
_BURST_RATIO = 3.0
# The same for a single sample: four standard deviations, which Gaussian noise rarely reaches.
_SPIKE_RATIO = 16.0
# Traces that a trace is first compared with. A burst may cover just under half of them, and more
# would reach other geology.
_FIRST_NEIGHBOURS = 7
# The same once the signal is taken out.
_NEIGHBOURS = 9
_MIN_ENERGY = 1e-10


def guess_bursts(section: Array, window: int, alpha: float) -> Array:
    """Bursts and spikes in a section of unit rms whose signal is still unknown."""
    energy = _local_energy(section, window)
    # The running maximum finds a steep event on the neighbours, where it comes earlier or later.
    nearby = maximum_filter1d(energy, window + 1)
    reference = _median_across(nearby, _FIRST_NEIGHBOURS)
    return _excess(section, energy, alpha**2 * reference, _FIRST_BURST_RATIO)


def find_bursts(residual: Array, signal: Array, window: int, alpha: float) -> Array:
    """Bursts and spikes in what is left of a section of unit rms once `signal` is taken out."""
    energy = _local_energy(residual, window)
    reference = np.maximum(
        _median_across(energy, _NEIGHBOURS),
        uniform_filter(signal**2, (_NEIGHBOURS, _box(window))),
    )
    return _excess(residual, energy, alpha**2 * reference, _BURST_RATIO)


def _median_across(values: Array, n_traces: int) -> Array:
    """A running median over traces: a bubble sort of whole arrays, far faster than scipy's."""
    half = n_traces // 2
    padded = np.pad(values, ((half, half), (0, 0)), mode="reflect")
    ranked = [padded[shift : shift + len(values)] for shift in range(n_traces)]
    for last in range(n_traces - 1, half - 1, -1):
        for k in range(last):
            ranked[k : k + 2] = np.minimum(*ranked[k : k + 2]), np.maximum(*ranked[k : k + 2])
    return ranked[half]


def _box(window: int) -> int:
    return window // 2 | 1


def _local_energy(section: Array, window: int) -> Array:
    return uniform_filter1d(section**2, _box(window)).clip(min=_MIN_ENERGY)


def _excess(residual: Array, energy: Array, reference: Array, burst_ratio: float) -> Array:
    allowed = np.minimum(burst_ratio / energy, _SPIKE_RATIO / (residual**2 + _MIN_ENERGY))
    return residual * (1 - (allowed * reference).clip(max=1) ** 2)
