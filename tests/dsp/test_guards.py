import pytest

from seisest import GoDecDenoiser
from seisest.dsp.denoising.guards import Removed, correct_leakage
from seisest.suites._parts import uneven_layers


@pytest.mark.parametrize(("share_removed_again", "is_kept"), [(0.0, True), (0.5, False)])
def test_static_corrections_are_kept_only_if_they_halve_the_leakage(share_removed_again, is_kept):
    section = uneven_layers("statics", None, random_state=0).data
    section /= section.std()

    def remove(traces, share=share_removed_again):
        return Removed(share * traces, 0 * traces)

    _, leakage = correct_leakage(section, remove(section, 0.2), remove, period=14)
    # It is a lower bound on the first try's share of the energy.
    assert leakage == 0 if is_kept else 0.01 < leakage < 0.2**2


def test_uneven_gains_are_corrected_though_no_leakage_shows():
    """Without the correction, this draw gives 10.2 dB."""
    model = uneven_layers("gains", 5, random_state=0)
    assert GoDecDenoiser().fit(model.data).score(model.data, model.target) > 14
