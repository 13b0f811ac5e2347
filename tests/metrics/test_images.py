import numpy as np
import pytest
from skimage import metrics as reference

from seisest import metrics


@pytest.mark.parametrize("shape", [(200,), (30, 80), (9, 10, 40)])
@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_they_agree_with_scikit_image(shape, unit):
    target, noise = unit * np.random.default_rng(0).standard_normal((2, *shape)).cumsum(axis=-1)
    pair, extent = (target, 0.8 * target + 0.3 * noise), {"data_range": np.ptp(target)}
    assert metrics.rmse(*pair) == pytest.approx(reference.mean_squared_error(*pair) ** 0.5, abs=0)
    assert metrics.psnr(*pair) == pytest.approx(reference.peak_signal_noise_ratio(*pair, **extent))
    assert metrics.ssim(*pair) == pytest.approx(reference.structural_similarity(*pair, **extent))


def test_a_perfect_estimate():
    target = np.arange(20.0)
    assert metrics.psnr(target, target) == np.inf
    assert metrics.ssim(target, target) == pytest.approx(1)
