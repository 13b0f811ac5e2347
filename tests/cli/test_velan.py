import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from seisest import MultiscaleSemblance, NMOCorrection, datasets, io, metrics, velocity
from seisest.exceptions import HeaderWarning

OFFSETS = 40 * np.arange(1, 25)


def write_line(n_gathers, spoil=lambda data: None, **options):
    """Writes line.sgy with its traces shuffled, and returns the true velocities and stack."""
    truths = [np.linspace(2000 + 2 * n, 3000 - n, 512) for n in range(n_gathers)]
    data = np.array(
        [
            datasets.make_cmp_gather(
                offsets=OFFSETS, n_times=512, dt=0.004, velocities=truth, random_state=n, **options
            ).data
            for n, truth in enumerate(truths)
        ]
    )
    spoil(data)
    stack = [
        velocity.stack(NMOCorrection(truth, offsets=OFFSETS, dt=0.004).fit_transform(gather))
        for truth, gather in zip(truths, data, strict=True)
    ]
    order = np.random.default_rng(0).permutation(24 * n_gathers)
    headers = {"CDP": 100 + order // 24, "offset": OFFSETS[order % 24]}
    io.write("line.sgy", data.reshape(-1, 512)[order], dt=0.004, headers=headers)
    return np.array(truths), np.array(stack)


def test_a_line_of_200_gathers_stacks_as_with_the_true_velocities(cli):
    truths, stack = write_line(200, snr=-4)
    assert "Picked 200 of 200" in cli("velan", "line.sgy")
    result = io.read("line_stack.sgy")
    assert metrics.correlation(stack, result.data) >= 0.97
    assert result.headers.CDP.tolist() == list(range(100, 300))
    picks = pd.read_csv("line_picks.csv")
    assert metrics.velocity_error(truths[:, ::10].ravel(), picks.velocity) < 1
    assert Path("line_velan.png").read_bytes().startswith(b"\x89PNG")


def test_dead_and_low_fold_gathers_borrow_from_their_neighbours(cli):
    def spoil(data):
        data[1], data[3, 2:] = 0, 0

    truths, stack = write_line(5, spoil, snr=10)
    assert "CDP 101 and 1 more: Too few live traces" in cli("velan", "line.sgy", "--jobs", 2)
    picks, result = pd.read_csv("line_picks.csv"), io.read("line_stack.sgy")
    assert picks[~picks.picked].cdp.unique().tolist() == [101, 103]
    assert metrics.velocity_error(truths[:, ::10].ravel(), picks.velocity) < 1
    assert metrics.correlation(stack, result.data) > 0.99
    assert result.headers.NStackedTraces.tolist() == [24, 0, 24, 2, 24]


def test_edited_picks_can_be_stacked_with(cli):
    _, stack = write_line(3)
    rows = ["100;0;2000", "100;2,044;3000", "102;0;2004", "102;2,044;2998"]
    Path("mine.csv").write_text("\r\n".join(["cdp;time;velocity", *rows]), encoding="utf-16")
    cli("velan", "line.sgy", "--guide", "mine.csv", "--corridor", 0, "-o", "out")
    assert metrics.snr(stack, io.read("out/line_stack.sgy").data) > 80
    assert "exists" in cli("velan", "line.sgy", "-o", "out", fails=True)


def test_a_stack_is_refused(cli):
    io.write("stack.sgy", np.ones((9, 50)), dt=0.004)
    assert "offsets in stack.sgy are all zero" in cli("velan", "stack.sgy", fails=True)


def test_the_guide_is_never_replaced_and_its_unit_is_checked(cli):
    write_line(1)
    Path("line_picks.csv").write_text("Time (s),Velocity (m/s)\n1,2.5\n")
    options = "velan", "line.sgy", "--guide", "line_picks.csv", "--overwrite"
    assert "is an input" in cli(*options, fails=True)
    assert "unit per second" in cli(*options, "-o", "out", fails=True)


def write_gathers(gathers, **headers):
    headers = {name: np.repeat(values, len(gathers[0].data)) for name, values in headers.items()}
    headers["offset"] = np.concatenate([gather.offsets for gather in gathers])
    io.write(
        "line.sgy", np.concatenate([g.data for g in gathers]), dt=gathers[0].dt, headers=headers
    )


def constant(speed, seed=0):
    case = {"offsets": OFFSETS, "n_times": 512, "dt": 0.004, "snr": 5}
    return datasets.make_cmp_gather(velocities=speed, random_state=seed, **case)


@pytest.mark.filterwarnings("ignore::seisest.exceptions.UnreliableResultWarning")
def test_pooling_and_smoothing_each_steady_noisy_picks(cli):
    truths, _ = write_line(9, snr=-15)
    settings = {"neighbors": 0, "smoothing": 0}, {"smoothing": 0}, {"neighbors": 0}, {}
    lines = (velocity.analyze_line("line.sgy", **given) for given in settings)
    alone, *others = (np.abs(line.velocities / truths - 1)[:, 50:450].mean() for line in lines)
    assert max(others) < 0.7 * alone
    assert others[-1] < 0.01


def test_a_step_in_velocity_is_kept(cli):
    speeds = [2000, 2000, 2500, 2500, 2500, 2500]
    write_gathers([*map(constant, speeds, range(6))], CDP=range(6))
    np.testing.assert_allclose(
        velocity.analyze_line("line.sgy").velocities[:, 150], speeds, rtol=0.01
    )


def test_inlines_are_kept_apart_and_their_picks_can_guide(cli):
    speeds = [2000, 2000, 2080, 2080]
    places = {"CDP": [1, 2, 1, 2], "CROSSLINE_3D": [1, 2, 1, 2], "INLINE_3D": [10, 10, 11, 11]}
    write_gathers([*map(constant, speeds, range(4))], **places)
    assert "Picked 4 of 4" in cli("velan", "line.sgy")
    headers = io.read("line_stack.sgy").headers
    assert headers[list(places)].to_dict("list") == places
    assert (headers.offset.tolist(), headers.NStackedTraces.tolist()) == ([0] * 4, [24] * 4)
    held = MultiscaleSemblance(corridor=0)
    line = velocity.analyze_line("line.sgy", held, guide="line_picks.csv")
    np.testing.assert_allclose(line.velocities[:, 150], speeds, rtol=0.01)


def test_a_guide_in_feet_is_converted_to_the_file_s_metres(cli):
    write_gathers([constant(2000)], CDP=[1])
    Path("feet.csv").write_text("TWT (ms),Vrms (ft/s)\n400,6561.68\n")
    held = MultiscaleSemblance(corridor=0)
    for code, expected in (1, 2000), (2, 6561.68), (0, None):
        content = bytearray(Path("line.sgy").read_bytes())
        content[3254:3256] = code.to_bytes(2)
        Path("line.sgy").write_bytes(content)
        with warnings.catch_warnings(record=True, action="always") as caught:
            line = velocity.analyze_line("line.sgy", held, guide="feet.csv")
        assert line.velocities[0, 0] == pytest.approx(expected or 6561.68)
        assert any(w.category is HeaderWarning for w in caught) == (expected is None)


def test_steps_come_before_the_stack_and_picks_are_written_for_seismic_unix(cli):
    gather = datasets.make_ray_gather(water_time=0.9, sea_floor=0.6, statics=0, random_state=0)
    write_gathers([gather], CDP=[7])
    cli("velan", "line.sgy")
    cli("velan", "line.sgy", "-s", "RadonDemultiple", "-o", "clean")
    nmo = NMOCorrection(io.read_picks("line_picks.par"), offsets=gather.offsets, dt=gather.dt)
    truth = velocity.stack(nmo.fit_transform(gather.clean))[420:]
    before, after = (
        metrics.snr(truth, io.read(f"{folder}/line_stack.sgy").data[0, 420:])
        for folder in (".", "clean")
    )
    assert after > before + 3
    picks = pd.read_csv("line_picks.csv")
    assert picks.confidence[20:].max() > 0.6 > 0.1 > picks.confidence[:15].max()
    assert not picks.interval_at_floor.any()


def test_field_gathers_five_apart_agree(public_data):
    velocities = velocity.analyze_line(public_data / "field" / "cdp601to610.su").velocities
    assert np.abs(velocities[5:] / velocities[:5] - 1)[:, 500:].mean() <= 0.025


def test_gathers_far_apart_keep_their_own_picks(cli):
    speeds = [2000, 2000, 2090, 2000, 2000]
    write_gathers([*map(constant, speeds, range(5))], CDP=range(0, 50, 10))
    np.testing.assert_allclose(
        velocity.analyze_line("line.sgy").velocities[:, 150], speeds, rtol=0.01
    )


def test_edited_picks_hold_on_a_thin_gather_too(cli):
    gathers = [constant(2000) for _ in range(3)]
    gathers[1].data[3:] = 0
    write_gathers(gathers, CDP=[1, 2, 3])
    guide = pd.DataFrame({"cdp": [1, 2, 3], "time": 1.0, "velocity": [2000, 2100, 2000]})
    line = velocity.analyze_line("line.sgy", MultiscaleSemblance(corridor=0), guide=guide)
    assert line.velocities[:, 150].tolist() == [2000, 2100, 2000]
    with pytest.warns(HeaderWarning, match="numbered alike"):
        velocity.analyze_line(
            "line.sgy", MultiscaleSemblance(corridor=0), guide=guide.assign(cdp=[5001, 5002, 5003])
        )
