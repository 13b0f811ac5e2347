import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from seisest import (
    AutoTuner,
    GoDecDenoiser,
    PhaseRetrievalDeconv,
    SparseSpikeDecon,
    datasets,
    metrics,
)
from seisest.exceptions import UnreliableResultWarning
from tests.cases import BERLAGE, FIVE_WAVELETS, MINIMUM, RICKER, sparse_section

may_warn = pytest.mark.filterwarnings("ignore:The wavelet's phase")


def median_scores(estimator, models):
    scores = []
    for model in models:
        output = estimator.fit_transform(model.data)
        wavelet = (estimator[-1] if hasattr(estimator, "steps") else estimator).wavelet_
        correlation = metrics.reflectivity_correlation(model.target, output)
        scores.append([metrics.wavelet_snr(model.wavelet, wavelet), correlation])
    return np.median(scores, axis=0)


def five_wavelets(**options):
    return [sparse_section(wavelet, seed, **options) for seed, wavelet in enumerate(FIVE_WAVELETS)]


@may_warn
@pytest.mark.parametrize(
    ("n_traces", "snr", "floors"), [(128, 5, [28, 0.97]), (128, 0, [22, 0.92]), (1, 20, [29, 0.99])]
)
def test_sparse_data_gives_the_wavelet(n_traces, snr, floors):
    scores = median_scores(PhaseRetrievalDeconv(), five_wavelets(n_traces=n_traces, snr=snr))
    assert (scores >= floors).all()


@may_warn
def test_the_published_mode_passes_its_own_test():
    models = [sparse_section(BERLAGE, seed, n_traces=1, n_spikes=11, snr=26) for seed in range(5)]
    assert median_scores(PhaseRetrievalDeconv(mode="published"), models)[0] >= 18


def assert_warns_and_matches_zero_phase(models):
    losses = []
    for model in models:
        with pytest.warns(UnreliableResultWarning, match="cannot be trusted: .* Try"):
            blind = PhaseRetrievalDeconv().fit(model.data)
        assert not blind.reliable_
        wavelets = SparseSpikeDecon().fit(model.data).wavelet_, blind.wavelet_
        losses.append(np.subtract(*(metrics.wavelet_snr(model.wavelet, w) for w in wavelets)))
    assert max(losses) < 1


def test_gaussian_reflectivity_falls_back():
    assert_warns_and_matches_zero_phase(
        datasets.make_spikes(density=1, n_times=512, wavelet=wavelet, snr=20, random_state=seed)
        for seed, wavelet in enumerate(FIVE_WAVELETS)
    )


@pytest.mark.parametrize("shifts", [[0], np.round(12 * np.sin(np.arange(128) / 20)).astype(int)])
def test_a_real_well_falls_back(public_data, shifts):
    well = np.load(public_data / "field" / "f3_F02-1_reflectivity_2ms.npz")["r"]
    section = [np.roll(well, shift) for shift in shifts]
    assert_warns_and_matches_zero_phase(
        datasets.make_section(section, dt=0.002, wavelet=wavelet, snr=20, random_state=seed)
        for seed, wavelet in enumerate(FIVE_WAVELETS)
    )


def test_dense_mode_finds_a_clear_rotation():
    model = datasets.make_spikes(density=0.2, wavelet=FIVE_WAVELETS[3], snr=20, random_state=0)
    decon = PhaseRetrievalDeconv(mode="dense").fit(model.data)
    assert decon.reliable_
    assert metrics.wavelet_snr(model.wavelet, decon.wavelet_) > 25


@may_warn
@pytest.mark.parametrize(("noise", "gain"), [("white", 0.005), ("spikes", 0.05)])
def test_denoising_first_helps(noise, gain):
    models = five_wavelets(snr=0, noise=noise)
    alone = median_scores(PhaseRetrievalDeconv(), models)
    after = median_scores(make_pipeline(GoDecDenoiser(), PhaseRetrievalDeconv()), models)
    assert after[0] > 24
    assert after[1] > alone[1] + gain


@may_warn
@pytest.mark.parametrize(("mode", "beta"), [("sparse", 0.8), ("dense", 0.8), ("published", 0.2)])
def test_lateral_continuity_helps(mode, beta):
    models = [sparse_section(RICKER, 0, n_traces=48, n_spikes=51, snr=0)]
    plain, smooth = (
        median_scores(PhaseRetrievalDeconv(mode=mode, beta=b), models)[1] for b in (0, beta)
    )
    assert smooth > plain + 0.02


def test_polarity_and_shift_move_wavelet_and_reflectivity_together():
    data = sparse_section(BERLAGE, 0, n_traces=4, snr=30).data
    plain = PhaseRetrievalDeconv().fit(data)
    moved = PhaseRetrievalDeconv(polarity=-1, shift=0.01, dt=0.002).fit(data)
    np.testing.assert_allclose(moved.wavelet_[:-10], -plain.wavelet_)
    assert metrics.snr(-plain.transform(data)[:, :-5], moved.transform(data)[:, 5:]) > 40


def test_wavelet_and_reflectivity_rebuild_the_data():
    model = sparse_section(MINIMUM, 0, n_traces=4, snr=30)
    decon = PhaseRetrievalDeconv().fit(model.data)
    rebuilt = datasets.make_section(decon.transform(model.data), dt=0.002, wavelet=decon.wavelet_)
    assert metrics.snr(model.clean, rebuilt.data) > 25


def test_tuning_is_not_thrown_by_an_unknown_delay():
    model = sparse_section(MINIMUM, 0, n_traces=2, snr=20)
    tuner = AutoTuner(make_pipeline(PhaseRetrievalDeconv()), n_trials=3, random_state=0)
    tuner.fit(model.data, model.target)
    assert metrics.snr(model.target, tuner.transform(model.data)) < 1 < 15 < tuner.best_score_


def test_the_whole_field_line_warns_and_is_explained(usgs_line):
    with pytest.warns(UnreliableResultWarning, match="cannot be trusted"):
        decon = PhaseRetrievalDeconv().fit(usgs_line.data)
    output = decon.transform(usgs_line.data)
    rebuilt = datasets.make_section(output, dt=usgs_line.dt, wavelet=decon.wavelet_)
    assert metrics.correlation(usgs_line.data, rebuilt.data) > 0.9


@may_warn
@pytest.mark.parametrize("seed", range(3))
def test_decay_and_a_loud_trace_change_little(seed):
    model = datasets.make_layers(n_traces=32, snr=10, target="reflectivity", random_state=seed)
    gain = np.outer(1 + 99 * (np.arange(32) == 10), np.geomspace(1, 0.01, 500))
    plain, uneven = (
        PhaseRetrievalDeconv().fit(model.data),
        PhaseRetrievalDeconv().fit(gain * model.data),
    )
    outputs = plain.transform(model.data), uneven.transform(gain * model.data) / gain
    before, after = (metrics.wavelet_snr(model.wavelet, d.wavelet_) for d in (plain, uneven))
    assert after > min(before - 3, 15)
    assert np.ptp([metrics.reflectivity_correlation(model.target, x) for x in outputs]) < 0.05


def test_a_fitted_wavelet_serves_data_in_other_units():
    model = sparse_section(BERLAGE, 0, n_traces=4, snr=30)
    decon = PhaseRetrievalDeconv().fit(model.data)
    assert metrics.snr(decon.transform(model.data), 1e3 * decon.transform(model.data / 1e3)) > 15
