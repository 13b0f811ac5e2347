"""What other packages of seisest use of `tuning`, beyond its public names."""

from seisest.tuning._directions import Direction, check_direction, direction_by_name, direction_of
from seisest.tuning._metrics import (
    Metric,
    measure,
    metric_name,
    n_arguments,
    output_of,
    resolve_metric,
)
from seisest.tuning._objective import with_params
from seisest.tuning._realizations import geometry_of, is_pair, realize, well_models, with_geometry
from seisest.tuning._scoring import Fitted
from seisest.tuning._twins import FieldData, TwinTask, space_on_twins
