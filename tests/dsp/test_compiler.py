import sys

import numba
import pytest

from seisest.dsp.core import compiler


@pytest.mark.parametrize("is_terminal", [True, False])
def test_compiling_is_announced_once_and_only_on_a_terminal(monkeypatch, capsys, is_terminal):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    monkeypatch.setattr(compiler._FirstCompilation, "has_spoken", False)
    for kernel in (lambda: 1), (lambda: 2):
        kernel.__module__ = compiler.__name__
        numba.njit(kernel)()
    assert capsys.readouterr().err.count("Compiling") == is_terminal
