import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from seisest.dsp.denoising.bursts import _quieter_median, _running
from seisest.dsp.denoising.fx import filter_fx
from seisest.dsp.transforms.stft import STFT, wiener_fk

stfts = st.builds(STFT, st.sampled_from([16, 24, 64]), st.sampled_from([2, 4, 8]))
sections = st.tuples(st.integers(1, 40), st.integers(1, 99)).map(
    lambda shape: np.random.default_rng(0).standard_normal(shape)
)


@given(sections, stfts)
def test_stft_is_invertible(section, stft):
    spectra = stft.forward(section)
    assert spectra.shape[1] == stft.n_frames(section.shape[1])
    np.testing.assert_allclose(stft.inverse(spectra, section.shape[1]), section, atol=1e-12)


@given(sections, stfts, st.integers(3, 30))
def test_fx_tapers_sum_to_one(section, stft, width):
    output = filter_fx(section, stft, width, lambda slices, _: slices)
    np.testing.assert_allclose(output, section, atol=1e-12)


@given(sections, stfts, st.integers(2, 15))
def test_wiener_filter_without_noise_changes_nothing(section, stft, half_width):
    noise = np.full(stft.forward(section).shape, 1e-40)
    output = wiener_fk(section, section, stft, 2 * half_width, noise)
    np.testing.assert_allclose(output, section, atol=1e-6)


@given(sections, st.sampled_from([7, 9]))
def test_running_median_matches_scipy(section, size):
    energies = section**2
    expected = median_filter(energies, (size, 1), mode="mirror")
    np.testing.assert_array_equal(_quieter_median(energies, size, None), expected)


@given(sections, st.sampled_from([1, 3, 9, 25, 31]))
def test_running_sums_and_maxima_match_scipy(section, size):
    np.testing.assert_array_equal(
        _running(np.maximum, section, size), maximum_filter1d(section, size)
    )
    np.testing.assert_allclose(
        _running(np.add, section, size) / size, uniform_filter1d(section, size), atol=1e-12
    )
