"""What other packages of seisest use of `comparison`, beyond its public names."""

from seisest.comparison._inputs import UNPROCESSED
from seisest.comparison._summary import metric_names
from seisest.comparison._tables import Style
