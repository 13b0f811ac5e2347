import numba
import pytest
from numba.core.caching import CacheImpl

from seisest.dsp.core.compiler import compiled


def double(value):
    return 2 * value


def test_kernels_work_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(CacheImpl, "_locator_classes", [])
    with pytest.raises(RuntimeError, match="cannot cache"):
        numba.njit(cache=True)(double)
    assert compiled(double)(21) == 42
