"""Residual statics, from headers to the stack. benchmarks/land.py scores whole lines."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from sklearn.pipeline import make_pipeline

from seisest import NMOCorrection, ResidualStatics, Stack, datasets, io, metrics, streaming
from seisest.exceptions import HeaderWarning, UnreliableResultWarning
from seisest.io.tables.statics import read_statics, write_statics
from seisest.suites._parts import false_structure, land_statics
from seisest.velocity import analyze_line
from tests.land_cases import stack_correlation, velocity_error

SMALL = {"n_stations": 24, "n_times": 300, "snr": 0}
POSITIONS = ["SourceX", "GroupX"]


@cache
def line(seed=300, **options):
    return datasets.make_land_line(**SMALL | options, random_state=seed)


@cache
def fitted():
    return ResidualStatics().fit(line().data)


def jitter(statics, model, data=None):
    """The milliseconds of delay that stay in the gathers, and that no velocity takes up."""
    headers = model.data.headers
    misses = 1e3 * (statics.delays(data or model.data) - model.delays)
    rest = []
    for rows in headers.groupby("CDP").indices.values():
        moveouts = np.vander(np.square(headers.offset.to_numpy()[rows] / 1e3), 2)
        rest.extend(misses[rows] - moveouts @ np.linalg.lstsq(moveouts, misses[rows])[0])
    return np.std(rest)


def with_headers(section, **columns):
    return replace(section, headers=section.headers.assign(**columns))


def stacked_with_the_truth(model):
    cdps, times = np.meshgrid(
        np.unique(model.data.headers.CDP), 0.004 * np.arange(600), indexing="ij"
    )
    picks = pd.DataFrame({"cdp": cdps.flat, "time": times.flat, "velocity": model.velocities.flat})
    return make_pipeline(NMOCorrection(picks), Stack()).fit_transform(model.data).data


@pytest.mark.parametrize(("statics", "error"), [(0, 0.35), (0.016, 2.6)])
def test_a_line_reaches_its_floors(tmp_path, statics, error):
    model = line(n_stations=64, n_times=600, snr=-3, statics=statics)
    io.write(tmp_path / "a.sgy", model.data)
    result = analyze_line(tmp_path / "a.sgy", statics=True, anisotropy=True)
    assert velocity_error(model, result.velocities) <= error
    # Without statics, noise and the amplitudes' change with offset set the limit.
    least = 0.75 if statics else stack_correlation(model, stacked_with_the_truth(model)) - 0.005
    assert stack_correlation(model, result.stack.data) >= least
    uncorrected = np.ptp(
        pd.Series(1e3 * model.delays).groupby(model.data.headers.CDP).mean()[12:-12]
    )
    assert false_structure(result.statics, model.data, None, delays=model.delays) < max(
        uncorrected, 0.5
    )


@pytest.mark.parametrize(
    "options",
    [
        {"spread": "end-on", "n_stations": 40},
        {"shot_step": 4, "n_stations": 40},
        {"dt": 0.001, "n_times": 800, "frequency": 50, "statics": 0.004},
        {"n_stations": 140, "shot_step": 4, "n_times": 250},
    ],
    ids=["end-on", "few shots", "1 ms", "several stretches"],
)
def test_other_surveys(options):
    model = line(**options)
    assert jitter(ResidualStatics().fit(model.data), model) < 1


def test_it_beats_stack_power():
    model = line(n_stations=40, statics=0.016)
    own, rival = (jitter(each.fit(model.data), model) for each in land_statics().untuned.values())
    assert own < 0.5 * rival


def test_field_traces_give_back_added_statics(usgs_window):
    """Real reflections and noise, with a moveout and statics of our own."""
    model = line()
    headers, times = model.data.headers, 0.004 * np.arange(500)
    flat = usgs_window[headers.CDP]
    sources = (times - model.delays[:, None]) ** 2 - (
        headers.offset.to_numpy()[:, None] / 2500
    ) ** 2
    data = [np.interp(t, times**2, trace, 0, 0) for t, trace in zip(sources, flat, strict=True)]
    section = replace(model.data, data=np.array(data))
    assert jitter(ResidualStatics().fit(section), model, section) < 1


def test_transform_takes_out_the_delays():
    model, found = line(), fitted().delays(line().data)
    times = 0.004 * np.arange(300)

    def pulses(centres):
        return np.exp(-np.square((times - centres[:, None]) / 0.02)) + 1e-9

    shifted = fitted().transform(replace(model.data, data=pulses(0.5 + found)))
    np.testing.assert_allclose(shifted.data, pulses(0.5 + 0 * found), atol=1e-4)


def rotated(section):
    """North-east, far from the origin, and in centimetres."""
    ends = {
        f"{end}{axis}": (100 * (500_000 + share * section.headers[f"{end}X"])).round().astype(int)
        for end in ("Source", "Group")
        for axis, share in (("X", 0.6), ("Y", 0.8))
    }
    return with_headers(section, **ends, SourceGroupScalar=-100)


def by_numbers(section):
    return replace(section, headers=section.headers.drop(columns=POSITIONS))


@pytest.mark.parametrize(
    "restate",
    [
        rotated,
        by_numbers,
        lambda section: with_headers(by_numbers(section), offset=section.headers.offset.abs()),
    ],
    ids=["map positions", "numbers", "numbers and unsigned offsets"],
)
def test_the_same_line_under_other_headers(tmp_path, restate):
    section = restate(line().data)
    statics = ResidualStatics().fit(section)
    np.testing.assert_allclose(statics.delays(section), fitted().delays(line().data), atol=3e-4)
    write_statics(tmp_path / "s.csv", statics.table_)
    stored = ResidualStatics(table=tmp_path / "s.csv").fit(section)
    np.testing.assert_allclose(stored.delays(section), statics.delays(section), atol=2e-7)


@settings(max_examples=5)
@given(st.integers(0, 1000), st.integers(20, 200))
def test_any_traces_in_any_order_get_their_own_delays(seed, count):
    data, rows = line().data, np.random.default_rng(seed).permutation(276)[:count]
    part = io.Section(
        data.data[rows], data.dt, headers=data.headers.iloc[rows].reset_index(drop=True)
    )
    np.testing.assert_array_equal(fitted().delays(part), fitted().delays(data)[rows])


def test_noise_is_left_as_it_is():
    noise = replace(line().data, data=np.random.default_rng(0).standard_normal((276, 300)))
    with pytest.warns(UnreliableResultWarning, match="would only align noise"):
        np.testing.assert_array_equal(ResidualStatics().fit_transform(noise).data, noise.data)


def test_another_line_gets_a_warning():
    other = with_headers(line().data, GroupX=line().data.headers.GroupX + 7)
    with pytest.warns(HeaderWarning, match="do not know"):
        fitted().transform(other)


def test_what_is_no_line_is_refused(public_data):
    data = line().data
    swath = with_headers(data, GroupY=900 * (np.arange(276) % 3), SourceY=900)
    binned = with_headers(data, INLINE_3D=1 + np.arange(276) % 2, CROSSLINE_3D=data.headers.CDP)
    for given_data, message in (
        (data.data, "with their headers"),
        (swath, "one 2-D line"),
        (binned, "one 2-D line"),
        (io.read(public_data / "field/land_cdp700.su"), "shots and receivers repeat"),
        (io.read(public_data / "field/cdp601to610.su"), "cannot be told from moveout"),
    ):
        with pytest.raises(ValueError, match=message):
            ResidualStatics().fit(given_data)


def test_a_run_gives_what_memory_gives(tmp_path):
    io.write(tmp_path / "a.sgy", line().data)
    steps = make_pipeline(ResidualStatics(), NMOCorrection(2200), Stack())
    expected = steps.fit_transform(io.read(tmp_path / "a.sgy"))
    streaming.run(steps, tmp_path / "a.sgy", tmp_path / "b.sgy", chunk_traces=50)
    assert metrics.snr(expected.data, io.read(tmp_path / "b.sgy").data) > 80


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_velan_writes_what_run_needs_for_the_same_stack(cli):
    io.write("a.sgy", line().data)
    said = cli("velan", "a.sgy", "--statics", "--anisotropy")
    assert "12 shots and 24 receivers" in said
    assert not Path("a_picks.par").exists()
    steps = "ResidualStatics:table=a_statics.csv", "NMOCorrection:velocities=a_picks.csv", "Stack"
    cli("run", "a.sgy", "b.sgy", *(word for step in steps for word in ("-s", step)))
    assert metrics.snr(io.read("a_stack.sgy").data, io.read("b.sgy").data) > 25
    assert "--statics" in cli("velan", "a.sgy", "-o", "c", "-s", "ResidualStatics", fails=True)


@pytest.mark.parametrize(
    "text",
    [
        "station,x,y,delay (s)\nshot,0,0,0.004\nreceiver,60,0,-0.0015\n",
        "Line 7\nDelay (ms);Station;X;Y\n4;Shot;0;0\n-1,5;Receiver;60;0\n",
        "station,cdp,record,delay (s)\nshot,0,1,0.004\nreceiver,2,0,-0.0015\n",
    ],
)
def test_stored_and_edited_tables(tmp_path, text):
    (tmp_path / "s.csv").write_text(text)
    data = line().data
    first = io.Section(data.data[:1], data.dt, headers=data.headers[:1])
    assert ResidualStatics(table=tmp_path / "s.csv").fit(first).delays(first) == pytest.approx(
        0.0025
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("station,x,y,delay\nshot,0,0,4\n", "unit"),
        ("station,x,delay (s)\nshot,0,4\n", "needs the columns"),
        ("station,x,y,delay (s)\nshot,0,0,0.1\nshot,0,0,0.2\n", "line 3"),
        ("station,x,y,delay (s)\ngeophone,0,0,0.1\n", "line 2"),
    ],
)
def test_an_unclear_table_is_refused(tmp_path, text, message):
    (tmp_path / "s.csv").write_text(text)
    with pytest.raises(ValueError, match=message):
        read_statics(tmp_path / "s.csv")


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.rename(columns={"delay": "delay (s)"}), "needs the columns"),
        (lambda table: table.assign(delay=table.delay.where(table.index != 3)), "Row 3"),
        (lambda table: table.iloc[[0, 1, 1]], "Row 1"),
    ],
)
def test_an_unclear_frame_is_refused(spoil, message):
    with pytest.raises(ValueError, match=message):
        ResidualStatics(table=spoil(fitted().table_)).fit(line().data)
