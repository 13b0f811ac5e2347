import numpy as np
import pytest

from seisest.dsp.denoising.guards import correct_leakage
from seisest.suites._parts import uneven_layers


@pytest.mark.parametrize(("share_removed_again", "is_kept"), [(0.0, True), (0.5, False)])
def test_static_corrections_are_kept_only_if_they_halve_the_leakage(share_removed_again, is_kept):
    section = uneven_layers("statics", None, random_state=0).data
    section /= section.std()

    def remove(traces, share=share_removed_again):
        return np.array([share * traces, 0 * traces])

    leakage = correct_leakage(section, remove(section, 0.2), remove, period=14).leakage
    # It is a lower bound on the first try's share of the energy.
    assert leakage == 0 if is_kept else 0.01 < leakage < 0.2**2
