"""What other packages of seisest use of `tuning`, beyond its public names."""

from seisest.tuning._realizations import is_pair, realize, well_models, with_facts
from seisest.tuning._scoring import (
    LOWER_IS_BETTER,
    Metric,
    is_lower_better,
    measure,
    n_arguments,
    output_of,
    resolve_metric,
)
from seisest.tuning._twins import FieldData, TwinTask, space_on_twins

__all__ = [
    "LOWER_IS_BETTER",
    "FieldData",
    "Metric",
    "TwinTask",
    "is_lower_better",
    "is_pair",
    "measure",
    "n_arguments",
    "output_of",
    "realize",
    "resolve_metric",
    "space_on_twins",
    "well_models",
    "with_facts",
]
