"""Small programs as users of this release wrote them. Each runs in an empty folder."""

import warnings
from dataclasses import replace

import numpy as np
from sklearn.pipeline import make_pipeline

import seisest
from seisest import datasets, io, metrics, plotting, streaming, velocity
from seisest.deconvolution import WellTie

CUBE = datasets.make_cube(n_inlines=8, n_crosslines=10, n_times=100, snr=5, random_state=0)
GATHER = datasets.make_cmp_gather(offsets=40 * np.arange(1, 25), n_times=400, random_state=0)


def _write_two_gathers():
    headers = {"CDP": np.repeat([1, 2], 24), "offset": np.tile(GATHER.offsets, 2)}
    io.write("gathers.sgy", np.tile(GATHER.data, (2, 1)), dt=GATHER.dt, headers=headers)


def denoise_a_cube_in_each_container():
    io.write("cube.sgy", CUBE.data, dt=0.004)
    section = io.read("cube.sgy")
    for X in CUBE.data, section, section.to_xarray():
        output = seisest.GoDecDenoiser().fit_transform(X)
        assert type(output) is type(X)
        assert metrics.snr(CUBE.target.ravel(), np.ravel(output)) > 10
    assert len(plotting.plot_cube(section)) == 3


def write_a_part_of_a_section():
    _write_two_gathers()
    line = io.read("gathers.sgy")
    io.write("part.su", replace(line, data=line.data[24:], headers=line.headers[24:], t0=0.1))
    part = io.read("part.su")
    assert (part.t0, set(part.headers.CDP), part.offsets[0]) == (0.1, {2}, 40)


def write_a_cube_back_to_npy():
    np.save("cube.npy", CUBE.data)
    io.write("again.npy", io.read("cube.npy", dt=0.004))
    np.testing.assert_array_equal(np.load("again.npy"), CUBE.data)


def pick_a_line_and_correct_it_with_the_picks():
    _write_two_gathers()
    line = velocity.analyze_line("gathers.sgy", steps=seisest.RadonDemultiple())
    assert line.example.semblance.predict(line.example.gather.data).shape == (400,)
    io.write_picks("picks.csv", line.picks)
    report = streaming.run(seisest.NMOCorrection("picks.csv"), "gathers.sgy", "flat.sgy")
    assert (report.by, report.n_groups) == (("CDP",), 2)
    stack = velocity.stack(io.read("flat.sgy").data[:24])
    assert metrics.correlation(line.stack.data[0], stack) > 0.9


def stack_a_gather_whose_traces_were_only_numbered():
    io.write("flat.sgy", GATHER.data, dt=GATHER.dt)
    # A later release warns that these numbers are CDPs.
    with warnings.catch_warnings(action="ignore"):
        trace = velocity.stack(io.read("flat.sgy"))
    np.testing.assert_allclose(trace, GATHER.data.mean(axis=0), atol=1e-6)


def tune_on_blocks_of_a_file():
    io.write("line.sgy", CUBE.data[0], dt=0.004)
    pipeline = make_pipeline(seisest.FXDecon(), seisest.BandpassFilter())
    tuner = seisest.AutoTuner(pipeline, n_trials=2, random_state=0)
    assert tuner.fit(streaming.sample("line.sgy")).goal_ == "the clean section"
    assert streaming.run(tuner, "line.sgy", "out.sgy").n_traces == 10


def ask_steps_what_they_declare():
    assert WellTie is seisest.WellTie
    assert seisest.BandpassFilter().overlap_traces == seisest.NMOCorrection().overlap_traces == 0
    assert seisest.GoDecDenoiser().works_on_cubes
    assert seisest.TraceInterpolator().fills_traces
    assert (seisest.FXDecon().target_kind, seisest.AutomaticGain().target_kind) == ("clean", None)
