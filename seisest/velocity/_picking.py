"""From a gather's spectra to a velocity function, with a warning if that cannot be trusted."""

import numpy as np

from seisest._warnings import warn
from seisest.dsp import Array
from seisest.dsp.moveout.multiscale import GatherSpectra, along, combine
from seisest.dsp.moveout.semblance import MIN_FOLD
from seisest.exceptions import UnreliableResultWarning

# A warning is due if this share of the picks' coherence lies on the edge of the range.
_MAX_ON_EDGE = 0.15
# A gather is flat if it has this share of that coherence with no correction at all.
_FLAT_SHARE = 0.98


def pick_velocities(
    spectra: GatherSpectra, weights: Array, velocities: Array, guide: Array | None, corridor: float
) -> Array:
    """A velocity for every sample, in the unit of `velocities`, which are the spectra's rows."""
    kernel = spectra.plan.kernel
    distances = np.abs(kernel.offsets[spectra.gather.any(axis=1)])
    if len(distances) < MIN_FOLD or np.ptp(distances) == 0:
        warn(
            UnreliableResultWarning,
            f"The gather has {len(distances)} live traces at {len(set(distances))} offsets, "
            "too few to show moveout, so its picks are NaN. Merge it with its neighbours.",
        )
        return np.full(spectra.gather.shape[1], np.nan)
    spectrum = combine(spectra.by_band, weights)
    picker = spectra.picker
    if guide is None:
        rows = picker.pick(spectrum)
    else:
        guide_rows = np.log(guide[:: kernel.step] / velocities[0]) / picker.row_step
        rows = picker.pick(spectrum, guide_rows, np.log1p(corridor) / picker.row_step)
    flat = combine(spectra.without_moveout(), weights)[0]
    _advise(velocities, rows, along(spectrum, rows), flat)
    picks = spectra.expand(velocities[0] * np.exp(picker.row_step * rows))
    if guide is None:
        return picks
    return picks.clip(guide / (1 + corridor), guide * (1 + corridor))


def _advise(velocities: Array, rows: Array, picked: Array, flat: Array) -> None:
    """`picked` is the coherence along the picks, and `flat` that with no moveout."""
    strength = picked.clip(min=0)
    on_edge = strength[(rows < 1) | (rows > len(velocities) - 2)].sum()
    scanned = f"{velocities[0]:.4g} to {velocities[-1]:.4g}"
    if not strength.any():
        warn(
            UnreliableResultWarning,
            f"Nothing is coherent from {scanned}, so the picks mean nothing. Velocities are in the "
            "offsets' unit per second: check both, and t0.",
        )
    elif flat.sum() >= _FLAT_SHARE * picked.sum() > 0:
        warn(
            UnreliableResultWarning,
            "The gather is already flat: no velocity aligns it better than none. Undo its NMO "
            "correction, or check the offsets.",
        )
    elif on_edge > _MAX_ON_EDGE * strength.sum():
        warn(
            UnreliableResultWarning,
            f"Picks lie on the edge of the range, {scanned}. Widen velocity_range, or check the "
            "offsets' unit.",
        )
