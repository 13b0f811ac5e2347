"""Fetching, from a server on loopback that holds a file of our own."""

import hashlib
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler
from threading import Thread

import numpy as np
import pytest

from seisest import datasets, io
from seisest.datasets import _fetch as files

DATA = datasets.make_events(n_traces=4, n_times=50, random_state=0).data.astype(np.float32)


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The server's copy of what then counts as the USGS line."""
    path = tmp_path / "server" / files.USGS_LINE.source
    path.parent.mkdir(parents=True)
    io.write(path, DATA, dt=0.004)
    ours = replace(files.USGS_LINE, sha256=hashlib.sha256(path.read_bytes()).hexdigest())
    monkeypatch.setattr(files, "USGS_LINE", ours)
    monkeypatch.setattr(files, "_RETRY_PAUSES", (0, 0))
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path / "server")
    with HTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        monkeypatch.setenv("SEISEST_DATA_URL", f"http://127.0.0.1:{server.server_port}/")
        monkeypatch.setenv("SEISEST_DATA_DIR", str(tmp_path / "cache"))
        monkeypatch.setenv("SEISEST_TEST_DATA", str(tmp_path / "local"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield path
        server.shutdown()


def test_a_file_is_downloaded_once_and_again_if_damaged(served, tmp_path):
    np.testing.assert_array_equal(datasets.fetch_usgs_line().data, DATA)
    (tmp_path / "cache" / files.USGS_LINE.name).write_bytes(b"cut short")
    np.testing.assert_array_equal(datasets.fetch_usgs_line().data, DATA)
    served.unlink()
    np.testing.assert_array_equal(datasets.fetch_usgs_line().data, DATA)


@pytest.mark.usefixtures("served")
def test_a_passing_failure_is_tried_again(monkeypatch):
    answers = [SimpleHTTPRequestHandler.do_GET, *[lambda handler: handler.send_error(503)] * 2]
    monkeypatch.setattr(SimpleHTTPRequestHandler, "do_GET", lambda handler: answers.pop()(handler))
    np.testing.assert_array_equal(datasets.fetch_usgs_line().data, DATA)


def test_a_local_copy_needs_no_server(served, tmp_path):
    (tmp_path / "local" / "field").mkdir(parents=True)
    served.rename(tmp_path / "local" / files.USGS_LINE.name)
    np.testing.assert_array_equal(datasets.fetch_usgs_line().data, DATA)
    assert not (tmp_path / "cache").exists()


def test_a_changed_file_is_refused_and_not_kept(served, tmp_path):
    served.write_bytes(served.read_bytes()[:-1] + b"x")
    with pytest.raises(OSError, match="its hash is wrong"):
        datasets.fetch_usgs_line()
    assert not list((tmp_path / "cache" / "field").iterdir())


def test_without_the_file_the_message_says_what_to_put_where(served, tmp_path, cli):
    served.unlink()
    said = cli("bench", "field", fails=True)
    assert files.USGS_LINE.url in said
    assert str(tmp_path / "cache" / "field" / "usgs_npra_31-81.sgy") in said


@pytest.mark.usefixtures("fetched")
def test_the_published_files_have_their_hashes_and_shapes():
    assert len(datasets.fetch_all()) == 16
    assert datasets.fetch_usgs_line().shape == (534, 1501)
    assert datasets.fetch_f3_cube().shape == (121, 463)
    assert datasets.fetch_land_gather().shape == (24, 1100)
    assert datasets.fetch_marine_gather().shape == (92, 1751)
    assert datasets.fetch_well("Boreas-1").seismic.dt == 0.004
