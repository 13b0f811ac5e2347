from pathlib import Path

import numpy as np
import pandas as pd

from seisest import NMOCorrection, datasets, io, metrics, velocity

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
