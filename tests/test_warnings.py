import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest
from sklearn.base import clone
from sklearn.pipeline import make_pipeline

from seisest import (
    AutomaticGain,
    EigenimageFilter,
    GaborDecon,
    GaborScaleFilter,
    ImpedanceInversion,
    InverseQFilter,
    MoveoutCorrected,
    SSADenoiser,
    WellTie,
    datasets,
    exceptions,
    io,
    streaming,
    velocity,
)
from seisest._utils.warnings import holding_warnings, merged, warn
from tests.toys import Toy


class Grumbler(Toy):
    overlap_traces = 1

    def transform(self, X):
        warn(exceptions.RingingWarning, f"{X[0, 0]} comes first in this message")
        warn(exceptions.SignalLossWarning, "These four words match, but this is one thing")
        warn(exceptions.SignalLossWarning, "These four words match, but this is another")
        return X


def test_a_warning_points_at_the_users_line():
    with pytest.warns(exceptions.SeisestWarning, match="milliseconds") as caught:
        make_pipeline(AutomaticGain(dt=2)).fit_transform(np.ones((1, 50)))
    assert caught[0].filename == __file__


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_a_run_gives_each_warning_once_in_its_own_class(tmp_path, n_jobs):
    io.write(tmp_path / "in.sgy", np.arange(60.0).reshape(6, 10), dt=0.002)
    with pytest.warns(exceptions.SeisestWarning) as caught:
        streaming.run(
            Grumbler(), tmp_path / "in.sgy", tmp_path / "out.sgy", chunk_traces=2, n_jobs=n_jobs
        )
    assert [w.category.__name__ for w in caught] == ["RingingWarning", *["SignalLossWarning"] * 2]


def test_another_librarys_warning_keeps_its_built_in_class():
    class Fussy(FutureWarning):
        def __init__(self, *, detail):
            super().__init__(detail)

    with holding_warnings() as held:
        warnings.simplefilter("always")
        for number in range(2):
            warnings.warn(Fussy(detail=number), stacklevel=1)  # noqa: TID251
    (warning,) = merged(enumerate(held), "{} in {}".format)
    assert (warning.category, warning.message) == (FutureWarning, "0 in [0, 1]")


def test_a_lines_warnings_keep_their_class(tmp_path):
    gather = datasets.make_cmp_gather(n_times=300, random_state=0)
    data = np.r_[gather.data, 0 * gather.data]
    headers = {"CDP": np.repeat([1, 2], 64), "offset": np.tile(gather.offsets, 2)}
    io.write(tmp_path / "in.sgy", data, dt=gather.dt, headers=headers)
    with pytest.warns(exceptions.UnreliableResultWarning, match="CDP 2: Too few"):
        velocity.analyze_line(tmp_path / "in.sgy")


def test_threads_hold_their_own_warnings_and_leave_the_programs_alone():
    """They leave in the order in which they came, which undoes `warnings.catch_warnings`."""
    has_entered, has_left = ([Event(), Event()] for _ in range(2))

    def work(number):
        if number:
            has_entered[0].wait()
        with holding_warnings() as held:
            has_entered[number].set()
            (has_left[0] if number else has_entered[1]).wait()
            warn(exceptions.RingingWarning, str(number))
        has_left[number].set()
        return [warning.message for warning in held]

    with ThreadPoolExecutor(2) as pool:
        assert list(pool.map(work, range(2))) == [["0"], ["1"]]
    with pytest.raises(exceptions.RingingWarning):
        warn(exceptions.RingingWarning, "The tests' own filter makes this an error.")


def test_a_steps_dt_that_contradicts_the_file_gets_a_warning(tmp_path):
    io.write(tmp_path / "in.sgy", np.ones((3, 50)), dt=0.004)
    with pytest.warns(exceptions.HeaderWarning, match="dt=0.002, and the traces are sampled at"):
        streaming.run(AutomaticGain(dt=0.002), tmp_path / "in.sgy", tmp_path / "out.sgy")


class Remarks(Toy):
    """Its warnings all point at one line of its caller."""

    def __init__(self, texts=()):
        self.texts = texts

    def transform(self, X):
        for text in self.texts:
            warnings.warn(f"{text} at {X.mean():.3f}.", stacklevel=2)  # noqa: TID251
        return X


@pytest.mark.parametrize("way", ["run", "run by chunks", "velan", "inside a correction"])
def test_no_warning_of_steps_that_go_gather_by_gather_is_lost(tmp_path, way):
    io.write(path := tmp_path / "in.sgy", datasets.make_cmp_line(n_gathers=2, random_state=0).data)
    steps = make_pipeline(Remarks(["First", "Second"]), Remarks(["Third"]))
    with pytest.warns(UserWarning, match=" at ") as caught:  # noqa: PT031
        if way == "velan":
            velocity.analyze_line(path, steps=steps)
        else:
            steps = MoveoutCorrected(steps) if "correction" in way else steps
            streaming.run(steps, path, tmp_path / "out.sgy", chunk_traces=1 + 999 * (way == "run"))
    words = [re.search(r"(\w+) at ", str(each.message))[1] for each in caught]
    assert words == ["First", "Second", "Third"]


def test_a_run_on_a_field_shot_warns_of_all_that_memory_does(tmp_path, public_data):
    shot = io.read(public_data / "field" / "land_shot.su").select(times=(0, 2))
    # Shuffled traces have nothing in common, so the denoisers have cause to warn.
    shot.data = np.random.default_rng(0).permutation(shot.data)
    io.write(tmp_path / "in.su", shot)
    steps = make_pipeline(Remarks(["First"]), EigenimageFilter(), SSADenoiser())

    def openings(work):
        with warnings.catch_warnings(record=True, action="always") as caught:
            work()
        return {str(each.message).split()[0] for each in caught}

    in_memory = openings(lambda: steps[1:].fit_transform(shot)) | {"First"}
    from_file = openings(lambda: streaming.run(steps, tmp_path / "in.su", tmp_path / "out.su"))
    assert from_file == in_memory != {"First"}


@pytest.mark.parametrize("step", [InverseQFilter(80), GaborScaleFilter(1.2), GaborDecon()], ids=str)
def test_what_was_learned_of_other_times_gets_a_warning(usgs_line, step):
    early, late = (usgs_line.select(cdps=(201, 216), times=(t, t + 1.6)) for t in (1, 2))
    with warnings.catch_warnings(action="ignore", category=exceptions.RingingWarning):
        fitted = clone(step).fit(early)
        assert fitted.transform(usgs_line.select(cdps=(301, 316), times=(1, 2.6))).t0 == 1
        with pytest.warns(exceptions.UnreliableResultWarning, match=r"X starts at 2 s.* at 1 s"):
            fitted.transform(late)


def test_so_does_an_impedance_and_the_score_of_a_tie():
    model = datasets.make_impedance_line(n_traces=24, random_state=1)
    early = io.Section(model.data[:, :-50], model.dt)
    late = io.Section(model.data[:, 50:], model.dt, t0=50 * model.dt)
    inversion = ImpedanceInversion(model.well, trace=model.trace).fit(early)
    tie = WellTie(model.well, trace=model.trace).fit(early)
    for work in inversion.transform, tie.score:
        with pytest.warns(exceptions.UnreliableResultWarning, match="at the wrong times"):
            work(late)
    assert tie.transform(late).t0 == late.t0
