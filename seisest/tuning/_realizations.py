"""The several ways to give data with a known target, each brought to a Bunch."""

from collections.abc import Mapping
from typing import Any

from sklearn.utils import Bunch


def is_pair(value: Any) -> bool:
    return isinstance(value, tuple) and len(value) == 2


def realize(dataset: Any, seed: int = 0, name: str = "X") -> Bunch:
    """One realisation of a generator, or the fixed data set itself."""
    model = dataset(random_state=seed) if callable(dataset) else dataset
    if is_pair(model):
        return Bunch(data=model[0], target=model[1])
    if is_model(model):
        return Bunch(**model)
    raise TypeError(
        f"{name} has no data and target. Give a (data, target) pair, a Bunch with both, or a "
        "function of random_state that returns either."
    )


def is_model(value: Any) -> bool:
    return isinstance(value, Mapping) and {"data", "target"} <= value.keys()
