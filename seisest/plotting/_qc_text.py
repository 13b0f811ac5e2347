"""The figures of trust under an overview."""

import numpy as np

from seisest import metrics
from seisest._core.traces import Traces, as_rows
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.leakage import Leakage
from seisest.plotting._sections import is_attribute, vertical_axis

_GOOD_LEAKAGE = 1e-3


def qc_text(shown: Traces, after: Array, denoised: Array | None, first_trace: int) -> str:
    """`denoised` is the section after its denoising steps alone, or None if there were none."""
    before, geometry, lines = shown.array, shown.geometry, []
    if denoised is not None and before.any():
        data, output = (without_clear_bias(as_rows(x).astype(float)) for x in (before, denoised))
        share = np.square(data - output).sum() / max(np.square(data).sum(), np.finfo(float).tiny)
        lines.append(
            f"Denoising removed {share:.1%} of the energy. Leakage, the signal in that: "
            f"{metrics.leakage(before, denoised):.2%} of the levelled energy "
            f"(good below {_GOOD_LEAKAGE:.1%})."
        )
        lines += _worst_zone(shown, data, (data - output) * live_mask(data), first_trace)
    if before.any() and after.any() and not is_attribute(before, after):
        old, new = (metrics.ringing(section, dt=geometry.dt) for section in (before, after))
        lines.append(
            f"Main lobe {1e3 * old.main_lobe:.3g} -> {1e3 * new.main_lobe:.3g} "
            f"{'ms' if geometry.unit == 's' else geometry.unit}. Ringing: side "
            f"energy {old.side_energy:.0%} -> {new.side_energy:.0%}, echo {old.echo:.1%} -> "
            f"{new.echo:.1%} (good if neither rises by more than a few points)."
        )
    return "\n".join(lines)


def _worst_zone(shown: Traces, data: Array, removed: Array, first_trace: int) -> list[str]:
    """A sentence, if any zone has clearly lost signal."""
    geometry = shown.geometry
    zone = Leakage.of(data, removed, dominant_period(data), Grid.of(shown.array)).worst_zone()
    if zone is None or zone.leakage < _GOOD_LEAKAGE:
        return []
    ends = np.array([zone.traces.start, zone.traces.stop - 1])
    where = "traces {} to {}".format(*first_trace + ends)
    if bins := geometry.bins:
        where = "inlines {} to {}".format(*bins.inlines[ends // len(bins.crosslines)])
    samples = np.array([zone.times.start, min(zone.times.stop, data.shape[1]) - 1], float)
    top, bottom = vertical_axis(geometry, samples)
    return [
        f"The worst zone lost {zone.leakage:.1%}: {where}, from {top:.4g} to {bottom:.4g} "
        f"{geometry.unit}."
    ]
