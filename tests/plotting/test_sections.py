import numpy as np
import pytest

from seisest import SpectralAttribute, datasets, plotting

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
    assert sum(len(ax.images) for ax in figure.axes) == 6


def test_wavelet_plot_shows_the_phase():
    rotated = datasets.rotate_phase(datasets.ricker(30, dt=0.002), 60)
    _, amplitude, phase = plotting.plot_wavelet({"rotated": rotated}, dt=0.002)
    frequencies, amplitudes = amplitude.lines[0].get_data()
    assert frequencies[amplitudes.argmax()] == pytest.approx(30, abs=0.5)
    assert np.nanmedian(phase.lines[0].get_ydata()) == pytest.approx(60, abs=0.1)


def test_the_overview_states_what_was_removed_and_shows_it():
    figure = plotting.plot_overview(MODEL.data, MODEL.clean, dt=0.002)
    assert "removed 1.0% of the energy" in figure.get_supxlabel()
    assert "in that: 0.00%" in figure.get_supxlabel()
    assert "Ringing: side energy" in figure.get_supxlabel()
    removed = figure.axes[2].images[0]
    assert removed.get_clim()[1] < 3 * removed.get_array().std()


def test_ungained_data_is_drawn_so_that_its_end_can_be_seen():
    model = datasets.make_layers(snr=10, random_state=0)
    decay = np.geomspace(1, 1e-3, 500)
    figure = plotting.plot_overview(model.data * decay, model.clean * decay, dt=0.002)
    for image in (ax.images[0] for ax in figure.axes[:3]):
        assert image.get_array()[-100:].std() > 0.1 * image.get_clim()[1]


def test_an_attribute_gets_its_own_scale():
    attribute = SpectralAttribute(dt=0.002).fit_transform(2000 * MODEL.data)
    overview = plotting.plot_overview(2000 * MODEL.data, attribute, dt=0.002)
    for ax in overview.axes[1], plotting.plot_difference(2000 * MODEL.data, attribute)[1]:
        assert ax.images[0].get_clim() == pytest.approx((0, np.quantile(attribute, 0.99)), rel=0.01)
    assert overview.get_supxlabel() == ""


def test_before_and_after_share_a_colour_map():
    before = MODEL.data + 32768
    after = before.copy()
    after[0, 0] = -1
    assert (
        len({ax.images[0].get_cmap().name for ax in plotting.plot_difference(before, after)}) == 1
    )
