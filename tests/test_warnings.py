import warnings
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline

from seisest import AutomaticGain, datasets, exceptions, io, streaming, velocity
from seisest._utils.warnings import by_origin, holding_warnings, warn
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
    ((warning, labels),) = by_origin(enumerate(held))
    assert (warning.category, warning.message, labels) == (FutureWarning, "0", [0, 1])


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
