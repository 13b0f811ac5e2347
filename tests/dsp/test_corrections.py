"""The corrections for uneven traces come in gradually, and only where they are needed."""

import numpy as np
import pytest

from seisest import GoDecDenoiser, LearnedDenoiser, datasets, io, metrics, streaming
from seisest.dsp.core.statics import Statics
from seisest.dsp.denoising.corrections import Removed, correct_leakage
from seisest.dsp.denoising.learned import Correction
from seisest.suites._parts import delayed, uneven_layers


def count_calls(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *given: calls.append(name) or original(*given))
    return calls


@pytest.mark.parametrize(("share_removed_again", "is_kept"), [(0.0, True), (0.5, False)])
def test_a_correction_is_kept_and_finished_only_if_it_removes_less(share_removed_again, is_kept):
    section = uneven_layers("statics", None, random_state=0).data
    section /= section.std()
    finished = set()

    def remove(traces, share=share_removed_again):
        return Removed(share * traces, 0 * traces, lambda: finished.add(share) or 0 * traces)

    _, leakage = correct_leakage(section, remove(section, 0.2), remove, period=14)
    # It is a lower bound on the first try's share of the energy.
    assert leakage == 0 if is_kept else 0.01 < leakage < 0.2**2
    assert finished == {0.0 if is_kept else 0.2}


def test_uneven_gains_are_corrected_though_no_leakage_shows():
    """Without the correction, this draw gives 10.2 dB."""
    model = uneven_layers("gains", 5, random_state=0)
    assert GoDecDenoiser().fit(model.data).score(model.data, model.target) > 14


@pytest.mark.parametrize("kind", ["field", "synthetic"])
def test_the_output_does_not_jump_as_statics_grow(kind, request):
    if kind == "field":
        line, denoiser = request.getfixturevalue("usgs_window")[:64, :300], LearnedDenoiser()
    else:
        line = datasets.make_layers(n_traces=48, n_times=300, snr=20, random_state=7).data
        denoiser = GoDecDenoiser()
    lags = np.random.default_rng(7).standard_normal(len(line))
    inputs = [delayed(line, size * lags)[:, 5:-5] for size in np.linspace(0, 0.4, 81)]
    outputs = [denoiser.fit_transform(x) for x in inputs]
    given, found = (np.linalg.norm(np.diff(x, axis=0), axis=(1, 2)) for x in (inputs, outputs))
    assert (found / given).max() < 5


def test_chunks_leave_no_seam_where_statics_begin_to_matter(usgs_window, tmp_path):
    line = np.pad(usgs_window[:, :300], ((0, 472), (0, 0)), "symmetric")
    lags = np.linspace(0, 0.3, len(line)) * np.random.default_rng(1).standard_normal(len(line))
    line = delayed(line, lags).astype(np.float32)
    io.write(tmp_path / "in.sgy", line, dt=0.004)
    streaming.run(GoDecDenoiser(), tmp_path / "in.sgy", tmp_path / "out.sgy", chunk_traces=150)
    outputs = io.read(tmp_path / "out.sgy").data, GoDecDenoiser().fit_transform(line)
    chunked, whole = (np.square(line - x).reshape(-1, 30 * 300).sum(axis=1) for x in outputs)
    assert np.abs(np.log(chunked / whole)).max() < np.log(1.3)


def test_a_zone_with_statics_is_cured_and_the_rest_is_left_as_it_was():
    model = datasets.make_layers(n_traces=400, n_times=300, snr=None, random_state=3)
    rng = np.random.default_rng(3)
    uneven = delayed(model.data, np.r_[np.zeros(270), 2 * rng.standard_normal(130)])
    noise = 0.3 * uneven.std() * rng.standard_normal(uneven.shape)
    denoiser = GoDecDenoiser(domain="fk").fit(model.data + noise)
    plain, cured = (denoiser.transform(x + noise) for x in (model.data, uneven))
    assert metrics.snr(uneven[270:], cured[270:]) > 18
    assert metrics.snr(plain[:150], cured[:150]) > 45


def test_a_fault_in_long_traces_costs_no_second_try(monkeypatch):
    calls = count_calls(monkeypatch, Statics, "measure")
    model = datasets.make_layers(n_traces=64, n_times=6000, snr=10, random_state=5)
    assert GoDecDenoiser(domain="fk").fit(model.data).score(model.data, model.target) > 18
    assert not calls


@pytest.mark.filterwarnings("ignore::seisest.exceptions.SignalLossWarning")
def test_a_raw_shot_runs_the_network_at_most_twice(monkeypatch, public_data):
    calls = count_calls(monkeypatch, Correction, "__call__")
    LearnedDenoiser().fit_transform(io.read(public_data / "field" / "land_shot.su").data)
    assert 1 <= len(calls) <= 2
