import os
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from seisest import io


@pytest.fixture(scope="session")
def public_data():
    if not os.environ.get("SEISEST_TEST_DATA"):
        pytest.skip("SEISEST_TEST_DATA does not name a folder of public test data")
    return Path(os.environ["SEISEST_TEST_DATA"])


@pytest.fixture(scope="session")
def usgs_line(public_data):
    return io.read(public_data / "field" / "usgs_npra_31-81.sgy")


@pytest.fixture(scope="session")
def usgs_window(usgs_line):
    return usgs_line.data[120:248, 250:750]


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")
