import tracemalloc

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from seisest import OptimizedSTransform, SpectralAttribute, datasets

TIMES = 0.002 * np.arange(1000)


@given(
    frequency=st.floats(5, 243),
    window=st.sampled_from(["optimized", 0.1, 0.05]),
    rows=st.sampled_from(["auto", range(0, 251, 2)]),
)
@example(frequency=5.0, window="optimized", rows=range(0, 251, 2))
def test_a_tone_reads_true_on_or_between_rows(frequency, window, rows):
    tone = [3 * np.cos(2 * np.pi * frequency * TIMES + 1)]
    attribute = SpectralAttribute(dt=0.002, frequency=frequency, frequencies=rows, window=window)
    found = {k: v[0, 400:600] for k, v in attribute.fit(tone).attributes(tone).items()}
    np.testing.assert_allclose(found["peak_frequency"], frequency, atol=0.3)
    for amplitude in found["peak_amplitude"], found["iso_frequency"]:
        np.testing.assert_allclose(amplitude, 3, rtol=0.02)
    np.testing.assert_allclose(found["sweetness"], 3 / np.sqrt(frequency), rtol=0.04)


@pytest.mark.parametrize("frequency", [20, 21, 59.5, 60])
def test_a_tone_on_the_first_or_last_rows(frequency):
    attribute = SpectralAttribute(dt=0.002, frequencies=range(20, 61, 2), window=0.1)
    found = attribute.fit_transform([np.cos(2 * np.pi * frequency * TIMES)])
    assert found[0, 500] == pytest.approx(frequency, abs=0.01)


def test_streamed_attributes_match_the_cube():
    section = datasets.make_layers(n_traces=3, snr=20, random_state=0).data
    rows = np.arange(0, 120, 0.5)
    settings = {"dt": 0.002, "frequencies": rows, "window": 0.03}
    cube = OptimizedSTransform(**settings).fit_transform(section)
    found = SpectralAttribute(**settings).fit(section).attributes(section)
    np.testing.assert_allclose(found.peak_amplitude, cube.max(axis=1), rtol=2e-3)
    np.testing.assert_allclose(found.peak_frequency, rows[cube.argmax(axis=1)], atol=0.51)
    areas = cube.cumsum(axis=1)
    np.testing.assert_allclose(
        found.c80, rows[(areas > 0.8 * areas[:, -1:]).argmax(axis=1)], atol=1
    )
    np.testing.assert_array_equal(
        found.c80, SpectralAttribute("c80", **settings).fit_transform(section)
    )


def test_allocations_do_not_grow_with_the_frequencies():
    section, peaks = np.random.default_rng(0).standard_normal((20, 1000)), []
    for count in 10, 10, 400:
        attribute = SpectralAttribute("c80", dt=0.002, frequencies=np.linspace(1, 250, count)).fit(
            section
        )
        tracemalloc.start()
        attribute.transform(section)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


@pytest.mark.parametrize("seed", range(5))
def test_gas_is_sweet_and_casts_a_shadow(seed):
    model = datasets.make_gas_sand(random_state=seed)
    found = SpectralAttribute(dt=model.dt).fit(model.data).attributes(model.data)
    assert model.sand.flat[found.sweetness.argmax()]
    beside = np.roll(model.shadow, 50, axis=0)
    assert np.median(found.c80[model.shadow]) < 0.9 * np.median(found.c80[beside])


def test_the_field_line_has_no_more_stripes_than_a_fixed_window_shows(usgs_line):
    def stripes(section):
        means = section[50:-50, 250:].mean(axis=1)
        return np.std(np.diff(means)) / means.mean()

    learned, fixed = (
        SpectralAttribute(dt=usgs_line.dt, window=window)
        .fit(usgs_line.data)
        .attributes(usgs_line.data)
        for window in ("optimized", 0.03)
    )
    for name, section in learned.items():
        assert np.isfinite(section).all()
        assert stripes(section) < min(0.07, 1.1 * stripes(fixed[name]))


def test_an_oversampled_tone_on_a_bias_sets_the_default_frequency():
    tone = [5 + np.cos(2 * np.pi * 8 * 0.00025 * np.arange(8000))]
    attribute = SpectralAttribute(dt=0.00025).fit(tone)
    assert attribute.frequency_ == pytest.approx(8, abs=0.5)
    assert attribute.transform(tone)[0, 4000] == pytest.approx(8, abs=0.5)


def test_a_low_frequency_does_not_show_the_band_above_it(usgs_window):
    ramp = np.clip((np.fft.rfftfreq(2000, 0.004) - 20) / 2, 0, 1)
    without_lows = np.fft.irfft(np.fft.rfft(usgs_window, 2000) * ramp)[:, :500]
    low = SpectralAttribute("iso_frequency", frequency=10, dt=0.004).fit(usgs_window)
    left, whole = (low.transform(x)[:, 60:-40].mean() for x in (without_lows, usgs_window))
    assert left < 0.1 * whole


def test_a_cosine_half_a_bandwidth_away_shows_at_half_its_amplitude():
    times = 0.002 * np.arange(1000)
    fitted = SpectralAttribute(frequency=40, window=0.03, dt=0.002).fit([np.cos(99 * times)])
    tone = np.cos(2 * np.pi * (40 + fitted.bandwidth_ / 2) * times)
    beside, on = fitted.iso_frequencies([tone], [40, 40 + fitted.bandwidth_ / 2])
    assert (beside[0, 500], on[0, 500]) == pytest.approx((0.5, 1), abs=0.01)
