"""Absurd sizes are refused at once, and users' text stays text."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import seisest as se
from seisest import datasets, io, plotting

X = datasets.make_events(n_traces=24, n_times=200, random_state=0).data
GATHER = {"offsets": 20.0, "dt": 0.002}


@pytest.mark.parametrize(
    "estimator",
    [
        se.WaveletDenoiser(level=40),
        se.GoDecDenoiser(n_passes=10**5),
        se.BandpassFilter(min_snr=1e5),
        se.FXDecon(min_snr=1e5),
        se.GaborDecon(smoothing=1e12),
        se.SparseSpikeDecon(n_iterations=10**12),
        se.SynchrosqueezedTransform(n_voices=10**5),
        se.SynchrosqueezedTransform(n_frequencies=10**5),
        se.MultiscaleSemblance(level=10**5, **GATHER),
        se.MultiscaleSemblance(n_velocities=10**5, **GATHER),
        se.AutoTuner(se.FXDecon(), n_realizations=10**9),
        se.AutoTuner(se.FXDecon(), n_trials=1, n_jobs=10**5),
    ],
    ids=repr,
)
def test_estimators_state_their_limits(estimator):
    with pytest.raises(ValueError, match="must be at most"):
        estimator.fit(X)


@pytest.mark.parametrize("name", ["events", "layers", "spikes", "wedge", "gas_sand", "cmp_gather"])
def test_synthetics_state_theirs(name):
    with pytest.raises(ValueError, match="at most 1,000,000,000"):
        getattr(datasets, f"make_{name}")(n_times=10**10)


def test_a_wavelet_states_its_own():
    with pytest.raises(ValueError, match="at most 1,000,000 samples"):
        datasets.ricker(1e-6, dt=0.002)


@pytest.mark.parametrize("text", ["a$^$", "_first", "l\udcf6ne", "a\x1b[31m"])
def test_any_text_can_be_drawn(text):
    spectra = plotting.plot_spectra({text: X})
    wavelets = plotting.plot_wavelet({text: X[0]})[0]
    assert [len(ax.get_legend().texts) for ax in (spectra, wavelets)] == [1, 1]
    for ax in spectra, wavelets, plotting.plot_section(X, title=text):
        ax.figure.canvas.draw()


def test_a_label_with_dollars_can_be_tuned_and_drawn(cli):
    io.write("in.sgy", X, dt=0.004)
    Path("l.toml").write_text('version = 1\n[[step]]\nestimator = "FXDecon"\nlabel = "a$^$"\n')
    assert "a$^$__length" in cli("tune", "in.sgy", "--recipe", "l.toml", "--trials", "4", "--qc")


@pytest.mark.skipif(sys.platform != "linux", reason="needs file names that are not UTF-8")
def test_a_latin_1_file_name_is_drawn_and_printed(cli):
    io.write("in.sgy", X, dt=0.004)
    name = shutil.copy("in.sgy", os.fsdecode(b"l\xf6ne.sgy"))
    assert "löne.png" in cli("plot", name)
    assert "löne.su" in cli("run", name, name.replace("sgy", "su"), "--qc", "--overwrite")


@pytest.mark.parametrize("style", ["text", "markdown", "csv", "latex", "html"])
def test_terminal_escapes_do_not_pass_through_tables(style):
    name = "a\x1b[31m\x9b\u202eb"
    results = se.compare({name: se.BandpassFilter()}, {name: (X + 0.1, X)}, n_repeats=1)
    table = se.format_table(results, style)
    assert "31m" in table
    assert table.replace("\n", "").isprintable()


def test_depths_are_drawn_in_their_unit():
    ax = plotting.plot_section(X, dt=0.005, t0=0.1, unit="ft")
    assert ax.get_ylabel() == "Depth (ft)"
    np.testing.assert_allclose(ax.get_ylim(), [1097.5, 97.5])
