"""What every estimator shares: validation, mutes and scoring."""

from abc import ABC, abstractmethod
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from optuna.distributions import BaseDistribution
from sklearn.base import BaseEstimator, OneToOneFeatureMixin, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from seisest._units import check_dt
from seisest._validation import as_target, as_weights, check_finite
from seisest.dsp import Array
from seisest.dsp.core.measures import snr_db
from seisest.dsp.core.mutes import restore_mutes

__all__ = ["SearchSpace", "SectionTransformer", "SeismicEstimator"]

SearchSpace = dict[str, BaseDistribution]


class SeismicEstimator(TransformerMixin, BaseEstimator, ABC):
    """Base of all estimators. A subclass has a `dt` parameter, and implements `_fit` and
    `transform`.

    Subclasses see only finite float32 or float64 arrays of shape ``(n_traces, n_times)``, which
    they must not change.
    """

    dt: float | None

    def fit(self, X: ArrayLike, y: ArrayLike | None = None) -> Self:
        """Learn from the section `X`, of shape ``(n_traces, n_times)``. `y` is ignored."""
        check_dt(self.dt)
        self._fit(self._check_section(X, fitting=True))
        return self

    @property
    def overlap_traces(self) -> int:
        """How many neighbours on each side a trace's result depends on; streaming supplies them."""
        return 0

    @property
    def target_kind(self) -> str | None:
        """The `target` of a synthetic section that this aims at, if there is one."""
        return None

    @abstractmethod
    def transform(self, X: ArrayLike) -> Array:
        """Apply what `fit` learned to `X`."""

    def score(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> float:
        """The SNR in dB of ``transform(X)`` against `y`, with an optional weight per trace."""
        output = np.asarray(self.transform(X))
        return snr_db(as_target(y, output.shape), output, as_weights(sample_weight, len(output)))

    def search_space(self) -> SearchSpace:
        """The parameters worth tuning, with the ranges that `AutoTuner` searches."""
        return {}

    @abstractmethod
    def _fit(self, section: Array) -> None:
        """Check the parameters, and store what is learned in attributes that end in ``_``."""

    def _check_section(self, X: Any, *, fitting: bool = False) -> Array:
        if not fitting:
            check_is_fitted(self)
        _check_layout(X)
        try:
            section = validate_data(
                self, X, reset=fitting, dtype=[np.float64, np.float32], ensure_all_finite=False
            )
        except ValueError as error:
            if "features as input" not in str(error):
                raise
            raise ValueError(
                f"{error} The traces' length differs from the one seen in fit. Fit on this "
                "section: sklearn.clone(estimator).fit_transform(X)."
            ) from None
        check_finite(section)
        return section

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


class SectionTransformer(OneToOneFeatureMixin, SeismicEstimator):
    """Base of the estimators that turn a section into another of the same shape.

    A subclass implements `_fit` and `_transform`.

    Examples
    --------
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

    def transform(self, X: ArrayLike) -> Array:
        """Process `X`, of shape ``(n_traces, n_times)``. Dead traces and mutes stay zero."""
        section = self._check_section(X)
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
            f"X must have shape (n_traces, n_times), not {shape}. Reshape your data with "
            f"X.reshape(-1, {shape[-1]})."
        )
