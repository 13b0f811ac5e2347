import numpy as np
import pytest
import pywt

from seisest import EigenimageFilter, WaveletDenoiser, datasets, metrics

MODEL = datasets.make_events(n_traces=24, snr=0, random_state=0)


@pytest.mark.parametrize("shrinkage", ["soft", "hard"])
def test_one_trace_gets_the_universal_threshold(shrinkage):
    approximation, *details = pywt.wavedec(MODEL.data[0], "db5", level=4)
    limit = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(500))
    kept = [pywt.threshold(values, limit, shrinkage) for values in details]
    output = WaveletDenoiser(shrinkage=shrinkage, level=4).fit_transform(MODEL.data)
    np.testing.assert_allclose(output[0], pywt.waverec([approximation, *kept], "db5"), atol=1e-12)


def test_rotation_helps_when_traces_share_their_noise():
    rng = np.random.default_rng(0)
    noise = 0.3 * rng.standard_normal(500) * np.resize([1, -1], (24, 1))
    data = MODEL.target + noise + 0.02 * rng.standard_normal((24, 500))
    alone, together = (
        WaveletDenoiser(method, shrinkage="hard", level=5).fit(data).score(data, MODEL.target)
        for method in ("trace", "multivariate")
    )
    assert together > alone + 5


def test_principal_components_help_with_continuous_events():
    model = datasets.make_layers(random_state=0)
    plain, pca = (WaveletDenoiser(m).fit_transform(model.data) for m in ("multivariate", "pca"))
    assert metrics.snr(model.target, pca) > metrics.snr(model.target, plain) + 2


def test_eigenimages_of_one_window_are_the_svds():
    rng = np.random.default_rng(0)
    strong = np.outer(rng.standard_normal(12), MODEL.target[0])
    data = strong + 1e-4 * rng.standard_normal(strong.shape)
    left, singular, right = np.linalg.svd(data, full_matrices=False)
    output = EigenimageFilter(1, band=(0, 250), window=1, dt=0.002).fit_transform(data)
    expected = singular[0] * np.outer(left[:, 0], right[0])
    assert metrics.snr(expected, output) > metrics.snr(expected, data) + 5
