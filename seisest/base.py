"""What every estimator shares: validation, mutes and scoring."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import BaseDistribution
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from seisest._core.containers import Facts, Traces, by_groups, is_labelled, off_grid, unpack
from seisest._utils.units import check_dt, needed_dt
from seisest._utils.validation import as_section, as_target, as_weights, check_finite
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.measures import snr_db
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.core.orientation import seems_transposed
from seisest.exceptions import UnreliableResultWarning
from seisest.io import read_wavelet

__all__ = ["SearchSpace", "SectionTransformer", "SeismicEstimator"]

SearchSpace = dict[str, BaseDistribution]

# Sample intervals are the same if they differ by less than this share.
_INTERVAL_TOLERANCE = 1e-4


class SeismicEstimator(TransformerMixin, BaseEstimator, ABC):
    """Base of all estimators. A subclass has a `dt` parameter, and implements `_fit` and
    `transform`.

    Subclasses see only finite float32 or float64 arrays of shape ``(n_traces, n_times)``, which
    they must not change.
    """

    dt: float | None
    _facts = Facts()

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from `X`. `y` is ignored.

        `X` is a line ``(n_traces, n_times)``, a cube ``(n_inlines, n_crosslines, n_times)``, an
        `io.Section` or an xarray DataArray. The last two supply ``dt``, ``t0`` and ``offsets``
        where those are unset.
        """
        self._fit_traces(self._check_traces(X, fitting=True))
        return self

    @property
    def works_on_cubes(self) -> bool:
        """Whether it uses neighbours in both directions. Otherwise a cube goes line by line."""
        return False

    @property
    def overlap_traces(self) -> int:
        """How many neighbours on each side a trace's result depends on; streaming supplies them."""
        return 0

    @property
    def overlap_on_cubes(self) -> int:
        """The same in each direction of a cube."""
        return self.overlap_traces

    @property
    def target_kind(self) -> str | None:
        """The `target` of a synthetic section that this aims at, if there is one."""
        return None

    @abstractmethod
    def transform(self, X: ArrayLike) -> Any:
        """Apply what `fit` learned to `X`."""

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The SNR in dB of ``transform(X)`` against `y`, with an optional weight per trace."""
        output = as_section(self.transform(X))
        return snr_db(as_target(y, output.shape), output, as_weights(sample_weight, len(output)))

    def search_space(self) -> SearchSpace:
        """The parameters worth tuning, with the ranges that `AutoTuner` searches."""
        return {}

    @abstractmethod
    def _fit(self, section: Array) -> None:
        """Check the parameters, and store what is learned in attributes that end in ``_``."""

    def _fit_traces(self, traces: Traces) -> None:
        """Once for all lines, so that they are treated alike."""
        order = np.concatenate(traces.groups) if traces.groups else slice(None)
        self._fit(traces.samples[order])

    @property
    def _sample_interval(self) -> float | None:
        return self._facts.dt if self.dt is None else self.dt

    @property
    def _start_time(self) -> float:
        return getattr(self, "t0", 0.0) or self._facts.t0 or 0.0

    @property
    def _offsets(self) -> Any:
        given = getattr(self, "offsets", None)
        return self._facts.offsets if given is None else given

    def _given_wavelet(self, wavelet: Any) -> Any:
        """The samples, also if `wavelet` names a file."""
        if not isinstance(wavelet, str | os.PathLike):
            return wavelet
        if not Path(wavelet).is_file():
            raise ValueError(
                "wavelet must be a 1-D array of samples, such as datasets.ricker(30, dt=0.002), or "
                f"a file from seisest tie; there is no file {str(wavelet)!r}."
            )
        return read_wavelet(wavelet, dt=needed_dt(self._sample_interval, "A wavelet file"))

    def _check_section(self, X: Any) -> Array:
        return self._check_traces(X).samples

    def _check_traces(self, X: Any, *, fitting: bool = False) -> Traces:
        if not fitting:
            check_is_fitted(self)
        if fitting:
            check_dt(self.dt)
        traces = unpack(X, self.dt)
        _check_layout(traces.samples)
        if fitting:
            self._facts = traces.facts
        _check_same_interval(self._sample_interval, traces.facts.dt)
        try:
            section = validate_data(
                self,
                traces.samples,
                reset=fitting,
                dtype=[np.float64, np.float32],
                ensure_all_finite=False,
            )
        except ValueError as error:
            if "features as input" not in str(error):
                raise
            raise ValueError(
                f"{error} The traces' length differs from the one seen in fit. Fit on this "
                "section: sklearn.clone(estimator).fit_transform(X)."
            ) from None
        check_finite(section)
        traces = replace(traces, samples=section)
        if fitting and not is_labelled(X):
            _check_orientation(traces)
        return traces

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class SectionTransformer(OneToOneFeatureMixin, SeismicEstimator):
    """Base of the estimators that turn a section into another of the same shape.

    A subclass implements `_fit` and `_transform`.

    Examples
    --------
    >>> from seisest.base import SectionTransformer
    >>> class RemoveMeanTrace(SectionTransformer):
    ...     def __init__(self, *, dt=None):
    ...         self.dt = dt
    ...     def _fit(self, section):
    ...         self.mean_trace_ = section.mean(axis=0)
    ...     def _transform(self, section):
    ...         return section - self.mean_trace_
    >>> RemoveMeanTrace().fit_transform([[0, 1, 5], [4, 3, 1]])  # the mute stays zero
    array([[ 0., -1.,  2.],
           [ 2.,  1., -2.]])
    """

    def transform(self, X: ArrayLike) -> Any:
        """Process `X`, and return the same kind of thing. Dead traces and mutes stay zero."""
        traces = self._check_traces(X)
        (result,) = self._apply(traces, lambda part, grid: [self._transform_on(part, grid)])
        return traces.pack(result)

    def _apply(
        self, traces: Traces, work: Callable[[Array, Grid | None], list[Array]]
    ) -> list[Array]:
        """The results of `work`, which is given the whole cube, or each line or gather."""
        section = traces.samples
        if self.works_on_cubes and traces.bins and traces.grid:
            results = work(traces.on_grid(section), traces.grid)
            return [off_grid(result, traces.bins.rows, len(section)) for result in results]
        if not (traces.groups and self.overlap_traces):
            return work(section, None)
        return by_groups(section, traces.groups, lambda rows: work(section[rows], None))

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        """`grid` is that of a cube, which only an estimator that `works_on_cubes` is given."""
        return restore_mutes(self._transform(section), section)

    @property
    def target_kind(self) -> str | None:
        return "clean"

    @abstractmethod
    def _transform(self, section: Array) -> Array:
        """Apply what `_fit` learned."""


def _check_layout(X: Any) -> None:
    """Catch the usual slips in terms of traces, which scikit-learn's messages do not know."""
    if hasattr(X, "dt") and hasattr(X, "data") and not hasattr(X, "shape"):
        raise TypeError(f"X is a {type(X).__name__}, not an array of samples. Pass its .data.")
    shape: tuple[int, ...] = np.shape(X) if isinstance(X, list | tuple) else getattr(X, "shape", ())
    if len(shape) == 1 or len(shape) > 2:
        raise ValueError(
            "X must have shape (n_traces, n_times) or (n_inlines, n_crosslines, n_times), not "
            f"{shape}. Reshape your data with X.reshape(-1, {shape[-1]})."
        )


def _check_same_interval(own: float | None, given: float | None) -> None:
    if own and given and not np.isclose(own, given, rtol=_INTERVAL_TOLERANCE, atol=0):
        raise ValueError(
            f"X is sampled at {given:g} s, and the estimator has dt={own:g}. Leave dt unset, and "
            "fit on X."
        )


def _check_orientation(traces: Traces) -> None:
    array = traces.as_array(traces.samples)
    middle = tuple(count // 2 for count in array.shape)
    slices = [array] if array.ndim == 2 else [array[:, middle[1]], array[middle[0]]]
    if any(map(seems_transposed, slices)):
        warn(
            UnreliableResultWarning,
            f"X seems transposed: its shape is {array.shape}, and it oscillates like a trace along "
            "another axis than the last. Time must come last: pass X.T, or use numpy.moveaxis.",
        )
