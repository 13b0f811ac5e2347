"""What other packages of seisest use of `tuning`, beyond its public names."""

from seisest.tuning._realizations import is_pair, realize, well_models, with_geometry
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
