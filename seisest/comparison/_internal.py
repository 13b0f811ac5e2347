"""What other packages of seisest use of `comparison`, beyond its public names."""

from seisest.comparison._figures import decimals_for, with_unit
from seisest.comparison._outputs import outputs_of, select_rows
from seisest.comparison._results import LAST_COLUMNS, UNPROCESSED, chosen_metric, metric_names
from seisest.comparison._significance import mean_ranks
from seisest.comparison._tables import Style
