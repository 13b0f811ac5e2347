"""What every estimator shares: validation, mutes and scoring."""

import os
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from functools import wraps
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import BaseDistribution
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from seisest._core import executor
from seisest._core.pipelines import ASSUMED_OVERLAP, NativeStep
from seisest._core.traces import Geometry, Traces, as_rows
from seisest._utils.nulls import without_nulls
from seisest._utils.units import check_dt, check_is_time, is_same_interval, needed_dt
from seisest._utils.validation import as_section, as_target, as_weights, check_finite
from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.measures import snr_db
from seisest.dsp.core.mutes import live_mask, restore_mutes
from seisest.dsp.core.spectra import seems_transposed
from seisest.exceptions import UnreliableResultWarning
from seisest.io import read_wavelet
from seisest.io._containers import Unpacked, is_labelled, shape_of, unpack
from seisest.io._volumes import LazyVolume, is_lazy

__all__ = ["SearchSpace", "SectionTransformer", "SeismicEstimator"]

SearchSpace = dict[str, BaseDistribution]


class ContainerMixin(TransformerMixin):
    """Cubes, Sections and DataArrays come back as such, also where `set_output` asks for tables."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name in "transform", "fit_transform":
            if callable(method := vars(cls).get(name)) and hasattr(method, "__wrapped__"):
                setattr(cls, name, _tables_for_plain_lines(method))


def _tables_for_plain_lines(wrapper: Any) -> Callable[..., Any]:
    """`wrapper` is the one with which scikit-learn turns a method's result into a table."""

    @wraps(wrapper)
    def method(self: Any, X: Any, *args: Any, **kwargs: Any) -> Any:
        is_plain_line = len(shape_of(X)) <= 2 and not is_labelled(X)
        return (wrapper if is_plain_line else wrapper.__wrapped__)(self, X, *args, **kwargs)

    return method


class SeismicEstimator(NativeStep, ContainerMixin, BaseEstimator, ABC):
    """Base of all estimators. A subclass has a `dt` parameter, and implements `_fit` and
    `transform`.

    Subclasses see only finite float32 or float64 arrays of shape ``(n_traces, n_times)``, which
    they must not change.
    """

    dt: float | None
    stacks_gathers = False
    """Whether it turns each gather into one trace."""
    _fitted_geometry = Geometry()
    _depends_on_start_time = False
    """Whether what it learns belongs to certain times, and so to traces of one start time."""
    _needs_time = False
    """Whether it makes no sense on traces in depth."""

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from `X`. `y` is ignored.

        `X` is a line ``(n_traces, n_times)``, a cube ``(n_inlines, n_crosslines, n_times)``, an
        `io.Section` or an xarray DataArray. The last two supply ``dt``, ``t0`` and ``offsets``
        where those are unset. Of a large DataArray that Dask holds, only a sample is read.
        """
        if is_lazy(X):
            X = LazyVolume.of_array(X, self.dt).to_fit(self)
        self._fit_traces(self._check_traces(X, fitting=True))
        return self

    def fit_transform(self, X: ArrayLike, y: ArrayLike | None = None, **fit_params: Any) -> Any:
        """`fit` to `X`, and then `transform` it."""
        fitted = self.fit(X, **fit_params) if y is None else self.fit(X, y, **fit_params)
        return fitted.transform(X)

    @property
    def works_on_cubes(self) -> bool:
        """Whether it uses neighbours in both directions. Otherwise a cube goes line by line."""
        return False

    @property
    def overlap_traces(self) -> int:
        """How many neighbours on each side a trace's result depends on; streaming supplies them."""
        return ASSUMED_OVERLAP

    @property
    def overlap_on_cubes(self) -> int:
        """How many neighbours a trace's result depends on, in each direction of a cube."""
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
        self._fit(traces.in_spatial_order)

    @property
    def _geometry(self) -> Geometry:
        """The geometry of the fitted traces, with whatever the user gave in its place."""
        return self._with_given(self._fitted_geometry)

    def _with_given(self, geometry: Geometry) -> Geometry:
        return geometry.overridden(**{k: getattr(self, k, None) for k in ("dt", "t0", "offsets")})

    @property
    def _sample_interval(self) -> float | None:
        return self._geometry.dt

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

    def _check_traces(self, X: Any, *, fitting: bool = False) -> Unpacked:
        if fitting:
            check_dt(self.dt)
        else:
            check_is_fitted(self)
        traces = unpack(X, self.dt, for_stack=self.stacks_gathers)
        _check_layout(traces.samples)
        if self._needs_time:
            check_is_time(traces.geometry.unit, type(self).__name__)
        if fitting:
            self._fitted_geometry = traces.geometry
        _check_same_interval(self._sample_interval, traces.geometry.dt)
        if self._depends_on_start_time:
            self._check_start_time(traces)
        try:
            checks = {"dtype": [np.float64, np.float32], "ensure_all_finite": False}
            section = validate_data(self, traces.samples, reset=fitting, **checks)
        except ValueError as error:
            if "features as input" not in str(error):
                raise
            raise ValueError(
                f"{error} The traces' length differs from the one seen in fit. Fit on this "
                "section: sklearn.clone(estimator).fit_transform(X). Or cut both to one length."
            ) from None
        check_finite(section)
        traces = traces.with_samples(without_nulls(section))
        if fitting and not (is_labelled(X) or isinstance(X, Traces)):
            _check_orientation(traces.array)
        return traces

    def _check_start_time(self, traces: Traces) -> None:
        fitted, given = self._geometry.t0, self._with_given(traces.geometry).t0
        # An estimator with a `t0` takes a plain array to start at zero. Others assume nothing.
        fitted = getattr(self, "t0", None) if fitted is None else fitted
        tolerance = (traces.geometry.dt or 0) / 2
        if fitted is not None and given is not None and abs(given - fitted) > tolerance:
            warn(
                UnreliableResultWarning,
                f"X starts at {given:g} s, and {type(self).__name__} was fitted to traces that "
                f"start at {fitted:g} s, so what it learned is applied at the wrong times. Fit on "
                "this section: sklearn.clone(estimator).fit_transform(X).",
            )

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class SectionTransformer(OneToOneFeatureMixin, SeismicEstimator):
    """Base of the estimators that turn a section into another of the same shape.

    A subclass implements `_fit` and `_transform`. It is taken to mix traces, and so is given one
    line or gather at a time, unless it sets ``overlap_traces = 0``.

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
        if is_lazy(X):
            check_is_fitted(self)
            return LazyVolume.of_array(X, self.dt).transformed(deepcopy(self))
        traces = self._check_traces(X)
        if not (is_labelled(X) or traces.geometry.bins):
            result = self._transform_on(traces.samples, None)
        else:
            (result,) = executor.by_parts(self, traces, SectionTransformer._transform_part)
        _check_stays_positive(type(self).__name__, traces.samples, result)
        return traces.pack(result)

    def _transform_part(self, part: Array) -> list[Array]:
        return [self._transform_on(as_rows(part), Grid.of(part))]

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
    shape = shape_of(X)
    if len(shape) == 1 or len(shape) > 2:
        raise ValueError(
            "X must have shape (n_traces, n_times) or (n_inlines, n_crosslines, n_times), not "
            f"{shape}. Reshape your data with X.reshape(-1, {shape[-1]})."
        )


def _check_same_interval(own: float | None, given: float | None) -> None:
    if own and given and not is_same_interval(own, given):
        raise ValueError(
            f"X is sampled at {given:g} s, and the estimator has dt={own:g}. Leave dt unset, and "
            "fit on X."
        )


def _check_stays_positive(name: str, section: Array, result: Array) -> None:
    """Data that is never negative must stay so, unless it is a wave on a DC bias."""
    some = section[:, ::7]
    floor = -0.01 * some.mean(dtype=np.float64)
    if some.min() < floor or section.min() < floor or result.min() >= floor:
        return
    values = section[live_mask(section)].astype(np.float64) / section.max()
    # A wave's troughs reach three deviations below its bias. A few spikes are a test of a filter.
    is_biased_wave = values.mean() > 2.5 * values.std()
    if not is_biased_wave and np.count_nonzero((section[:, 1:] > 0) & (section[:, :-1] > 0)) > 100:
        warn(
            UnreliableResultWarning,
            f"X seems to be an envelope, since it is never negative. {name} takes it for a wave, "
            f"and makes {np.mean(result < 0):.0%} of its samples negative. Process the wave "
            "itself, and take its envelope last; or else smooth the envelope with a median filter.",
        )


def _check_orientation(array: Array) -> None:
    middle = tuple(count // 2 for count in array.shape)
    slices = [array] if array.ndim == 2 else [array[:, middle[1]], array[middle[0]]]
    if any(map(seems_transposed, slices)):
        warn(
            UnreliableResultWarning,
            f"X seems transposed: its shape is {array.shape}, and it oscillates like a trace along "
            "another axis than the last. Time must come last: pass X.T, or use numpy.moveaxis.",
        )
