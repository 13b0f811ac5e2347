"""Stacking corrected gathers."""

from typing import Any

from numpy.typing import ArrayLike

from seisest._core import executor
from seisest._utils.validation import as_array
from seisest.base import SeismicEstimator
from seisest.dsp import Array
from seisest.dsp.core.mutes import live_mask, without_faint_mutes
from seisest.io._containers import as_traces


class Stack(SeismicEstimator):
    """Average each corrected CMP gather into one trace.

    A Section, in any order, gives a Section with a stack's headers, and a DataArray a DataArray.
    An array is one gather or, as ``(n_gathers, n_offsets, n_times)``, several.

    Parameters
    ----------
    dt : float, optional
        Sample interval in seconds; not needed.

    See Also
    --------
    NMOCorrection : Flattens the gathers first.

    Notes
    -----
    Muted samples do not count, nor does a mute that a filter has left 80 dB below the other
    traces::

        stack(t) = sum of the samples at t / number of live samples at t

    References
    ----------
    This is the textbook CMP stack.

    Examples
    --------
    >>> from sklearn.pipeline import make_pipeline
    >>> from seisest import NMOCorrection, Stack, datasets
    >>> line = datasets.make_cmp_line(n_gathers=4, random_state=0)
    >>> make_pipeline(NMOCorrection(), Stack()).fit_transform(line.data)
    Section(shape=(4, 500), dt=0.004, t0=0)
    """

    overlap_traces = 0
    stacks_gathers = True

    def __init__(self, *, dt: float | None = None) -> None:
        self.dt = dt

    def transform(self, X: ArrayLike) -> Any:
        """A trace for each gather, ``(n_gathers, n_times)``."""
        traces = self._check_traces(X)
        return traces.pack_stack(executor.stack(traces, stack_gather), traces.folds)

    def _fit(self, section: Array) -> None:
        """There is nothing to learn."""


def stack(X: ArrayLike) -> Array:
    """`Stack` as a function: ``(n_times,)`` for one gather, or else ``(n_gathers, n_times)``.

    Examples
    --------
    >>> from seisest.velocity import stack
    >>> stack([[2, 2, 2], [0, 0, 4], [0, 0, 0]])
    array([2., 2., 3.])
    """
    gathers = as_traces(X, for_stack=True)
    traces = as_array(gathers.pack_stack(executor.stack(gathers, stack_gather), gathers.folds))
    return traces.ravel() if len(gathers.groups) == 1 else traces


def stack_gather(gather: Array) -> Array:
    gather = without_faint_mutes(gather)
    return gather.sum(axis=0) / live_mask(gather).sum(axis=0).clip(min=1).astype(gather.dtype)
