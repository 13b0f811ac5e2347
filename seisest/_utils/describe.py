"""Text that tells one estimator from another, and stays the same from release to release."""

import hashlib
import inspect
from typing import Any

import numpy as np


def changed_params(estimator: Any) -> dict[str, Any]:
    """The parameters that differ from their defaults."""
    parameters = inspect.signature(type(estimator)).parameters
    defaults = {name: describe(parameter.default) for name, parameter in parameters.items()}
    given = estimator.get_params(deep=False)
    return {name: value for name, value in given.items() if describe(value) != defaults.get(name)}


def describe(value: Any) -> str:
    """Like `repr`, but never shortened, and without defaults or memory addresses."""
    if hasattr(value, "get_params") and not isinstance(value, type):
        arguments = (f"{name}={describe(v)}" for name, v in sorted(changed_params(value).items()))
        return f"{type(value).__name__}({', '.join(arguments)})"
    if hasattr(value, "__array__") and not isinstance(value, np.generic | type):
        return f"array#{digest(value)[:8]}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(describe, value))}]"
    if isinstance(value, np.generic):
        return describe(value.item())
    if isinstance(value, float) and value.is_integer():
        return repr(int(value))
    if isinstance(value, dict):
        return f"{{{', '.join(f'{key!r}: {describe(value[key])}' for key in value)}}}"
    # Importing optuna for its class would slow down the commands that do not tune.
    is_distribution = type(value).__module__ == "optuna.distributions"
    if is_distribution or isinstance(value, str | int | float | range | None):
        return repr(value)
    return getattr(value, "__name__", type(value).__name__)


def digest(*arrays: Any) -> str:
    """A hash of the values in single precision, whatever holds them."""
    fingerprint = hashlib.sha256()
    for array in arrays:
        try:
            values = np.ascontiguousarray(np.real(np.asarray(array)), dtype="<f4")
        except (TypeError, ValueError):
            values = np.frombuffer(repr(np.asarray(array).tolist()).encode(), np.uint8)
        fingerprint.update(repr(values.shape).encode() + values.tobytes())
    return fingerprint.hexdigest()
