import errno
import shutil
import subprocess
import sys

import numba
import pytest
from numba.core import caching

from seisest.dsp.core import compiler


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compiling_is_announced_once_and_only_on_a_terminal(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(compiler._FirstCompilation, "has_spoken", False)
    for kernel in (lambda: 1), (lambda: 2):
        kernel.__module__ = compiler.__name__
        numba.njit(kernel)()
    assert capsys.readouterr().err.count("Compiling") == is_terminal


def test_a_kernel_is_compiled_again_when_another_file_of_dsp_changes(tmp_path):
    dsp = tmp_path / "dsp"
    (dsp / "core").mkdir(parents=True)
    shutil.copy(compiler.__file__, dsp / "core")
    (dsp / "kernel.py").write_text(
        "from dsp.core.compiler import compiled\nfrom dsp.shared import VALUE\n"
        "@compiled\ndef kernel():\n    return VALUE\n"
        "print(kernel(), sum(kernel.stats.cache_hits.values()))"
    )

    def run(value):
        (dsp / "shared.py").write_text(f"VALUE = {value}")
        command = sys.executable, "-B", "-m", "dsp.kernel"
        return subprocess.check_output(command, cwd=tmp_path, text=True).split()

    assert [run(1), run(1), run(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]


@pytest.mark.parametrize("error", [errno.ENOSPC, errno.EDQUOT, errno.EFBIG])
def test_a_full_cache_only_costs_time(monkeypatch, tmp_path, error):
    def no_room(*_):
        raise OSError(error, "No room")

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(caching.IndexDataCacheFile, "save", no_room)
    assert compiler.compiled(lambda x: 2 * x)(21) == 42
