"""The figures that say whether a result can be trusted, in words."""

import numpy as np

from seisest import metrics
from seisest._utils.units import Unit
from seisest._utils.validation import as_section
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.plotting._sections import is_attribute


def verdict(
    before: Array, after: Array, denoised: Array | None, dt: float, unit: Unit
) -> list[str]:
    """`denoised` is the section after its denoising steps alone, or None if there were none."""
    lines = []
    if denoised is not None and before.any():
        data, output = (
            without_clear_bias(as_section(x).astype(np.float64)) for x in (before, denoised)
        )
        share = np.square(data - output).sum() / max(np.square(data).sum(), np.finfo(float).tiny)
        lines.append(
            f"Denoising removed {share:.1%} of the energy. Leakage, the signal in that: "
            f"{metrics.leakage(before, denoised):.2%} of the energy (good below 0.1%)."
        )
    if before.any() and after.any() and not is_attribute(before, after):
        old, new = (metrics.ringing(section, dt=dt) for section in (before, after))
        lines.append(
            f"Main lobe {1e3 * old.main_lobe:.3g} -> {1e3 * new.main_lobe:.3g} "
            f"{'ms' if unit == 's' else unit}. Ringing: side "
            f"energy {old.side_energy:.0%} -> {new.side_energy:.0%}, echo {old.echo:.1%} -> "
            f"{new.echo:.1%} (good if neither rises by more than a few points)."
        )
    return lines
