import numpy as np
import pytest

from seisest import datasets, plotting

MODEL = datasets.make_events(snr=20, random_state=0)


def test_time_runs_down_in_seconds():
    ax = plotting.plot_section(MODEL.data, dt=0.002, t0=1)
    assert ax.get_ylim() == pytest.approx((1.999, 0.999))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("Trace", "Time (s)")


def test_difference_shares_one_colour_scale():
    axes = plotting.plot_difference(MODEL.data, MODEL.target / 2, dt=0.002)
    assert len({ax.images[0].get_clim() for ax in axes}) == 1
    np.testing.assert_allclose(axes[2].images[0].get_array().T, MODEL.data - MODEL.target / 2)


def test_spectra_are_in_hertz_and_decibels():
    ax = plotting.plot_spectra({"full": MODEL.data, "tenth": MODEL.data / 10}, dt=0.002)
    (frequencies, full), (_, tenth) = (line.get_data() for line in ax.lines)
    assert frequencies[full.argmax()] == pytest.approx(35, abs=3)
    np.testing.assert_allclose(full - tenth, 20)


@pytest.mark.parametrize("section", [MODEL.data, MODEL.data[:1, :9], np.zeros((4, 30))])
def test_the_overview_draws_any_section(section):
    figure = plotting.plot_overview(section, section, dt=0.002, title="$x")
    figure.canvas.draw()
    assert sum(len(ax.images) for ax in figure.axes) == 5


def test_wavelet_plot_shows_the_phase():
    rotated = datasets.rotate_phase(datasets.ricker(30, dt=0.002), 60)
    _, amplitude, phase = plotting.plot_wavelet({"rotated": rotated}, dt=0.002)
    frequencies, amplitudes = amplitude.lines[0].get_data()
    assert frequencies[amplitudes.argmax()] == pytest.approx(30, abs=0.5)
    assert np.nanmedian(phase.lines[0].get_ydata()) == pytest.approx(60, abs=0.1)
