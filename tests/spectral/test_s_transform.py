import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import hilbert

from seisest import OptimizedSTransform, SynchrosqueezedTransform, datasets, metrics, plotting

WINDOWS = ["optimized", "published", "published-time", "stockwell", 0.02]


def entropy_and_correlation(model, window):
    grid = {"frequencies": model.frequencies, "dt": model.dt}
    energy = OptimizedSTransform(window=window, output="energy", **grid).fit_transform(model.data)
    return metrics.renyi_entropy(energy, **grid), metrics.time_frequency_correlation(
        model.target, energy
    )


@pytest.mark.parametrize(("name", "floor"), [("S1", 0.93), ("S2", 0.93), ("S3", 0.75)])
def test_learned_widths_beat_every_fixed_choice(name, floor):
    model = datasets.make_test_signal(name)
    entropy, correlation = entropy_and_correlation(model, "optimized")
    rivals = ["stockwell", *np.geomspace(0.004, 0.1, 24)]
    entropies, correlations = np.transpose([entropy_and_correlation(model, w) for w in rivals])
    assert entropy < entropies.min()
    assert correlation > max(floor, *correlations)


@pytest.mark.parametrize(
    ("window", "factor", "width"),
    [("stockwell", 1, 1 / 40), ("stockwell", 2, 1 / 20), (0.03, 1, 0.03)],
)
def test_a_row_is_the_defining_sum(window, factor, width):
    trace = datasets.make_spikes(n_traces=1, n_times=300, random_state=0).data[0]
    times = 0.002 * np.arange(300)
    gaussians = np.exp(-0.5 * ((times - times[:, None]) / width) ** 2) / (
        width * np.sqrt(2 * np.pi)
    )
    expected = 2 * 0.002 * gaussians @ (trace * np.exp(-2j * np.pi * 40 * times))
    transform = OptimizedSTransform(
        dt=0.002, frequencies=[40], window=window, width_factor=factor, output="complex"
    )
    np.testing.assert_allclose(transform.fit_transform([trace])[0, 0], expected, atol=1e-5)


@given(st.integers(1, 301), st.sampled_from(WINDOWS), st.sampled_from(["f4", "f8"]))
def test_the_inverse_is_exact_to_the_ends(n_times, window, dtype):
    section = (1 + np.random.default_rng(0).standard_normal((2, n_times))).astype(dtype)
    transform = OptimizedSTransform(dt=0.002, window=window, output="complex").fit(section)
    assert metrics.snr(section, transform.inverse_transform(transform.transform(section))) > 100


def test_a_part_of_the_band_inverts_to_that_part():
    low, high = np.cos(2 * np.pi * np.outer([30, 150], 0.002 * np.arange(500))) * np.hanning(500)
    transform = OptimizedSTransform(
        dt=0.002, frequencies=range(10, 60), window=0.04, output="complex"
    )
    assert metrics.snr(low, transform.inverse_transform(transform.fit_transform([low + high]))) > 60


def test_published_widths_by_time_are_longer_on_a_tone_than_on_a_sweep():
    times = 0.002 * np.arange(1000)
    frequencies = np.where(times < 1, 100, 100 + 80 * np.sin(8 * np.pi * times))
    trace = np.cos(2 * np.pi * 0.002 * np.cumsum(frequencies))
    widths = OptimizedSTransform(dt=0.002, window="published-time").fit([trace]).widths_
    assert np.median(widths[100:400]) > 2 * np.median(widths[600:900])


@given(st.integers(1, 301), st.integers(2, 32))
def test_synchrosqueezing_is_exact_to_the_ends(n_times, n_voices):
    section = 1 + np.random.default_rng(0).standard_normal((2, n_times))
    transform = SynchrosqueezedTransform(n_voices=n_voices, output="complex").fit(section)
    assert metrics.snr(section, transform.inverse_transform(transform.transform(section))) > 120


def test_synchrosqueezing_puts_a_chirp_on_its_frequency():
    times = 0.002 * np.arange(1000)
    chirp = np.cos(2 * np.pi * (20 * times + 15 * times**2))
    transform = SynchrosqueezedTransform(n_frequencies=251, output="complex", dt=0.002)
    plane = transform.fit_transform([chirp])[0, :, 150:-150]
    np.testing.assert_allclose(np.abs(plane).argmax(axis=0), 20 + 30 * times[150:-150], atol=1.5)
    np.testing.assert_allclose(plane.sum(axis=0), hilbert(chirp)[150:-150], atol=0.03)


def test_a_cube_beyond_memory_is_refused_at_once():
    transform = OptimizedSTransform(dt=0.002, frequencies=np.linspace(1, 250, 10**5), window=0.02)
    with pytest.raises(MemoryError, match=r"needs 8000\.0 GB.*SpectralAttribute"):
        transform.fit_transform(np.ones((10**4, 1000)))


def test_amplitudes_cannot_be_inverted():
    transform = OptimizedSTransform().fit(np.eye(20))
    with pytest.raises(ValueError, match='output="complex"'):
        transform.inverse_transform(transform.transform(np.eye(20)))


def test_the_plot_has_time_down_and_hertz_across():
    model = datasets.make_test_signal()
    ax = plotting.plot_time_frequency(model.target, model.frequencies, dt=model.dt)
    assert ax.get_xlim() == pytest.approx((0.5, 250.5))
    assert ax.get_ylim() == pytest.approx((1.023, -0.001))


def test_one_broad_band_gets_a_window_as_sharp_as_the_best_fixed_one():
    model = datasets.make_spikes(n_traces=4, density=0.01, random_state=0)
    grid = {"frequencies": np.arange(1.0, 150), "dt": model.dt}
    learned, *fixed = (
        metrics.renyi_entropy(
            OptimizedSTransform(window=w, output="energy", **grid).fit_transform(model.data)
        )
        for w in ("optimized", *np.geomspace(0.005, 0.04, 8))
    )
    assert learned < min(fixed) + 0.05


def test_published_widths_by_frequency_are_short_on_bursts():
    model = datasets.make_test_signal("S1")
    transform = OptimizedSTransform(dt=model.dt, frequencies=[170], window="published")
    assert transform.fit(model.data).widths_[0] < 0.02
