"""Settings for the tests and the doctests."""

import os

# pytest-xdist already uses every core. This must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session", autouse=True)
def _numpy_in_doctests(doctest_namespace):
    doctest_namespace["np"] = np
