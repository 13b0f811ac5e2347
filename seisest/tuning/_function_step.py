"""A plain function as an estimator."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, Self

import numpy as np
from optuna.distributions import (
    BaseDistribution,
)
from sklearn.base import BaseEstimator, clone
from sklearn.utils import Tags

from seisest._core import executor
from seisest.base import ContainerMixin, SearchSpace
from seisest.io._containers import as_traces, is_labelled
from seisest.tuning._space import as_distribution


class FunctionStep(ContainerMixin, BaseEstimator):
    """Run ``function(X, **settings)`` as an estimator, in Pipelines, searches and comparisons.

    The function gets its own copy of the samples, as an array with time last. Of a Section or a
    DataArray it gets the cube, or one line or gather at a time, and the result is put back.

    Parameters
    ----------
    function : callable
    space : dict, optional
        The settings to tune. Each has a ``(low, high)`` tuple, a list of choices, or an optuna
        distribution. A tuple of two integers gives whole numbers, unless the setting is a float.
    **settings
        Each is a parameter of the estimator. With ``dt=None``, ``t0=0`` or ``offsets=None``, a
        Section supplies the value; a synthetic in `compare` supplies `dt` and `offsets`.

    See Also
    --------
    compare : Also takes a bare function, which is then not tuned.

    Examples
    --------
    >>> from scipy.ndimage import gaussian_filter
    >>> from seisest import AutoTuner, FunctionStep, datasets
    >>> blur = FunctionStep(gaussian_filter, {"sigma": (0.1, 4.0)}, sigma=0.2)
    >>> tuner = AutoTuner(blur, n_trials=10, random_state=0).fit(datasets.make_layers)
    >>> tuner.validation_score_ > tuner.default_score_ + 5
    True
    """

    works_on_cubes = True

    def __init__(
        self, function: Callable[..., Any], space: Mapping[str, Any] | None = None, **settings: Any
    ) -> None:
        self.function = function
        self.space = space
        self._settings = _defaults(function, space or {}) | settings

    def __getattr__(self, name: str) -> Any:
        """Settings read as attributes, as the parameters of any estimator do."""
        try:
            return vars(self)["_settings"][name]
        except KeyError:
            raise AttributeError(f"FunctionStep has no attribute {name!r}.") from None

    def __setattr__(self, name: str, value: Any) -> None:
        if name in vars(self).get("_settings", ()):
            self.set_params(**{name: value})
        else:
            super().__setattr__(name, value)

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The function, the space and each setting."""
        return {"function": self.function, "space": self.space} | self._settings

    def set_params(self, **params: Any) -> Self:
        """Change settings, or the function or the space."""
        self.function = params.pop("function", self.function)
        self.space = params.pop("space", self.space)
        if unknown := params.keys() - self._settings.keys():
            raise ValueError(
                f"This FunctionStep has no setting {min(unknown)!r}. Give it a first value: "
                f"FunctionStep(function, {min(unknown)}=...)."
            )
        self._settings = self._settings | params
        return self

    def search_space(self) -> SearchSpace:
        """`space`, as optuna distributions."""
        return {name: self._distribution(name, each) for name, each in (self.space or {}).items()}

    def fit(self, X: Any, y: Any = None) -> Self:
        """There is nothing to learn."""
        if not callable(self.function):
            raise TypeError(f"function must be a function of X, not {self.function!r}.")
        return self

    def transform(self, X: Any) -> Any:
        """The function's result."""
        if is_labelled(X):
            traces = as_traces(X)
            return traces.pack(executor.fit_apply([clone(self)], traces).samples)
        result = self.function(np.array(X), **self._settings)
        if result is None:
            raise TypeError("The function returned None. Let it return the processed samples.")
        return result

    def get_feature_names_out(self, input_features: Any = None) -> Any:
        """For `set_output`. With None, scikit-learn keeps a table's own names, or numbers them."""
        return None if input_features is None else np.asarray(input_features, object)

    def _distribution(self, name: str, values: Any) -> BaseDistribution:
        if name not in self._settings:
            raise ValueError(
                f"space names {name!r}, which has no value. Give it one to start from: "
                f"FunctionStep(function, space, {name}=...)."
            )
        return as_distribution(values, self._settings[name], f"space[{name!r}]")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.requires_fit = False
        return tags


def _defaults(function: Callable[..., Any], names: Mapping[str, Any]) -> dict[str, Any]:
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return {}
    return {p.name: p.default for p in parameters if p.name in names and p.default is not p.empty}
