import numpy as np
import pytest
import pywt
from hypothesis import given, settings
from hypothesis import strategies as st

from seisest.dsp.core.mutes import live_spans
from seisest.dsp.moveout.semblance import SemblanceKernel
from seisest.dsp.transforms.bands import split_bands


def plain_semblance(scan, band, live, velocity):
    n_times = band.shape[1]
    times = scan.start + np.arange(n_times)
    arrivals = np.hypot(times, scan.offsets[:, None] / velocity)
    kept = (arrivals <= (1 + scan.max_stretch) * times) & (arrivals <= times[-1])
    positions = arrivals - scan.start
    mask = kept & (positions >= live[0][:, None]) & (positions <= live[1][:, None] - 1)
    values = mask * [np.interp(at, times, row) for at, row in zip(arrivals, band, strict=True)]
    values, mask = values[:, :: scan.step], mask[:, :: scan.step]
    fold, stack, energy = mask.sum(axis=0), values.sum(axis=0), (values**2).sum(axis=0)
    if scan.fits_gradient:
        explained = np.zeros(len(fold))
        for t in np.flatnonzero(fold > 3.5):
            design = mask[:, [t]] * np.vander(np.abs(scan.offsets), 2)
            explained[t] = np.sum((design @ np.linalg.lstsq(design, values[:, t])[0]) ** 2)
        above, below = fold * explained**2, fold * explained * energy
    else:
        above, below = stack**2 - scan.is_unbiased * energy, (fold - scan.is_unbiased) * energy
    box = np.ones(2 * scan.half_window + 1)
    above, below = (np.convolve(x * (fold > 3.5), box, "same") for x in (above, below))
    full = np.count_nonzero(live[1])
    ratio = above / (below + 1e-6 * full**2 * len(box))
    return ratio * fold / full if scan.is_unbiased else ratio


@given(
    n_bands=st.integers(1, 9),
    n_times=st.integers(30, 600),
    start=st.sampled_from([0.0, 40.5, -10.0]),
    step=st.integers(1, 3),
    fits_gradient=st.booleans(),
    is_unbiased=st.booleans(),
)
@settings(max_examples=60)
def test_the_kernel_matches_numpy(n_bands, n_times, start, step, fits_gradient, is_unbiased):
    rng = np.random.default_rng(n_times)
    bands = rng.standard_normal((n_bands, 12, n_times)).astype(np.float32)
    bands[:, 3] = 0
    bands[:, 5, :20] = 0
    scan = SemblanceKernel(
        rng.uniform(-200, 200, 12), start, step, 4, 0.5, fits_gradient, is_unbiased
    )
    live, velocities = live_spans(bands[0]), np.array([1.7, 9.0])
    expected = [plain_semblance(scan, bands[-1], live, velocity) for velocity in velocities]
    np.testing.assert_allclose(scan(bands, live, velocities)[-1], expected, atol=5e-3)


@pytest.mark.parametrize("wavelet", ["db2", "sym5"])
def test_bands_are_pywavelets_multiresolution_analysis(wavelet):
    trace = np.pad(np.random.default_rng(0).standard_normal(101), (200, 211))
    expected = pywt.mra(trace, wavelet, 3, transform="swt")[::-1]
    bands = split_bands(trace[None, 200:301], np.array(pywt.Wavelet(wavelet).dec_lo), 3, 6)
    np.testing.assert_allclose(bands[:, 0], np.array(expected)[:, 200:301], atol=1e-9)
