"""Settings for the tests and the doctests."""

import os

# pytest-xdist already uses every core. This must come before numpy is imported.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ["MPLBACKEND"] = "agg"

import pytest
from hypothesis import settings

settings.register_profile("quick", max_examples=25, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def _doctests_as_pasted(request, monkeypatch):
    """An example sees no name that it does not import, and writes to an empty folder."""
    if isinstance(request.node, pytest.DoctestItem):
        request.node.dtest.globs.clear()
        monkeypatch.chdir(request.getfixturevalue("tmp_path"))
