import gc
import os
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pytest
from typer.testing import CliRunner

from seisest import io
from seisest._utils.fingerprints import checksum
from seisest.cli import app
from seisest.datasets import _fetch as files
from seisest.datasets import _section

_NO_DATA = "needs public data: run `make data`, or set SEISEST_TEST_DATA"
_REMEMBERED_BYTES = 400e6


def pytest_collection_finish():
    """Otherwise every full garbage collection walks all the modules and tests again."""
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _remembered_windows():
    """Many tests make the same synthetics, whose time goes mostly into one Bessel function."""
    bessel, known = _section.i0, {}

    def remembered(values):
        key = np.shape(values), checksum(values)
        result = known[key] = known.pop(key) if key in known else bessel(values)
        while sum(each.nbytes for each in known.values()) > _REMEMBERED_BYTES:
            del known[next(iter(known))]
        return result

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_section, "i0", remembered)
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of test data or, without one, what has been fetched. Tests never download."""
    folder = Path(os.environ.get("SEISEST_TEST_DATA") or files.cache_folder())
    if not os.environ.get("SEISEST_TEST_DATA") and not (folder / files.USGS_LINE.name).exists():
        pytest.skip(_NO_DATA)
    return folder


@pytest.fixture(scope="session")
def fetched(public_data):
    """For tests that call a fetch function."""
    if not (public_data / files.WELLS["Boreas-1"][-1].name).exists():
        pytest.skip(_NO_DATA)


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call():
    """Some test files have no fetch function, and are only in the full folder."""
    try:
        return (yield)
    except FileNotFoundError as error:
        if Path(error.filename or "").is_relative_to(files.cache_folder()):
            pytest.skip("needs a file that only the folder SEISEST_TEST_DATA holds")
        raise


@pytest.fixture(scope="session")
def usgs_line(public_data):
    return io.read(public_data / "field" / "usgs_npra_31-81.sgy")


@pytest.fixture(scope="session")
def usgs_window(usgs_line):
    return usgs_line.data[120:248, 250:750]


@pytest.fixture(scope="session")
def field_plots(public_data, usgs_line):
    """Of three surveys, 160 traces by 200 samples each."""
    penobscot = io.read(public_data / "field" / "penobscot_xl1155.sgy").data
    faulted = np.fromfile(public_data / "field" / "tp_352x240.dat", "<f4").reshape(352, 240)
    return usgs_line.data[120:280, 300:500], penobscot[280:440, 250:450], faulted[100:260, 20:220]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.fixture(scope="module")
def cluster():
    from distributed import LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": None,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        yield cluster


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command in an empty folder, and returns what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, fails=False):
        result = CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)
        assert result.exit_code == (1 if fails else 0), result.output
        if fails:
            assert result.stderr.splitlines()[-1].startswith("Error: ")
        return result.output

    return run
