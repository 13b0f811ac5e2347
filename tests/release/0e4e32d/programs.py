"""Small programs as users of this release wrote them. Each runs in an empty folder."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
from sklearn.pipeline import make_pipeline

import seisest
from seisest import datasets, io, metrics, plotting, recipes, streaming, velocity

CUBE = datasets.make_cube(n_inlines=8, n_crosslines=10, n_times=100, snr=5, random_state=0)
LAYERS = partial(datasets.make_layers, n_traces=16, n_times=120)


def run_a_window_and_repeat_it_from_its_provenance():
    io.write("cube.sgy", CUBE.data, dt=0.004)
    window = {"inlines": (2, 7), "times": (0.1, 0.3)}
    report = streaming.run(seisest.FXDecon(), "cube.sgy", "out.sgy", stamp=True, **window)
    assert (report.n_traces, report.n_resumed, report.by) == (60, 0, ("INLINE_3D",))
    assert tomllib.loads(Path("out.sgy.toml").read_text())["provenance"]["holds"] == "result"
    first = io.read("out.sgy").data
    streaming.run(recipes.load("out.sgy.toml"), "cube.sgy", "out.sgy", overwrite=True, **window)
    np.testing.assert_array_equal(io.read("out.sgy").data, first)


def convert_to_zarr_twice_and_denoise_lazily():
    import xarray

    io.write("cube.sgy", CUBE.data, dt=0.004)
    for _ in range(2):
        streaming.run(None, "cube.sgy", "cube.zarr", overwrite=True)
    np.testing.assert_array_equal(io.read("cube.zarr").data, io.read("cube.sgy").data)
    lazy = io.read("cube.zarr").to_xarray().chunk({"iline": 4})
    output = seisest.LearnedDenoiser().fit_transform(lazy)
    assert isinstance(output, xarray.DataArray)
    assert metrics.snr(CUBE.target, output.values) > 10


def map_an_attribute_along_a_horizon():
    io.write("cube.sgy", CUBE.data, dt=0.004)
    Path("top.txt").write_text("inline crossline time\n1 1 200\n2 3 204\n8 10 208\n")
    horizon = io.read_horizon("top.txt")
    attribute = seisest.SpectralAttribute("peak_frequency")
    found = horizon.extract("cube.sgy", window=(-0.02, 0.02), attribute=attribute)
    assert (found.shape, len(found.points)) == ((8, 10), 3)
    assert isinstance(found, io.Map)
    plotting.plot_map(found)


def stack_gathers_in_one_run_and_with_a_checkpoint():
    line = datasets.make_cmp_line(n_gathers=3, random_state=0)
    io.write("gathers.sgy", line.data)
    steps = make_pipeline(seisest.NMOCorrection(), seisest.Stack())
    preview = streaming.run(steps, "gathers.sgy", "stack.sgy", preview=True).preview
    assert preview.denoised is None
    np.testing.assert_array_equal(preview.after.data, io.read("stack.sgy").data)
    analysis = velocity.analyze_line("gathers.sgy", checkpoint="kept")
    assert metrics.correlation(analysis.stack.data, preview.after.data) > 0.9
    assert not Path("kept").exists()


def keep_a_comparison_and_test_its_differences():
    methods = {"fx": seisest.FXDecon(), "mine": lambda X: 0.5 * X}
    seisest.compare(methods, {"layers": LAYERS}, n_repeats=3, storage="results.csv")
    results = seisest.load_results("results.csv")
    assert seisest.significance(results, "unprocessed").loc[("layers", "fx"), "low"] > 0
    assert "mine" in seisest.format_table(results)


def invert_for_impedance():
    model = datasets.make_impedance_line(n_traces=24, random_state=0)
    inversion = seisest.ImpedanceInversion(model.well, trace=model.trace, dt=model.dt)
    assert np.abs(inversion.fit(model.data).transform(model.data) / model.target - 1).mean() < 0.1
