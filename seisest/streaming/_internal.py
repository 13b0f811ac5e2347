"""What other packages of seisest use of `streaming`, beyond its public names."""

from seisest.streaming._around import rows_around
from seisest.streaming._chunks import Piece
from seisest.streaming._job import job_identity
from seisest.streaming._maps import extract_maps, volume_of
from seisest.streaming._plan import ByGroups
from seisest.streaming._tiles import Cube
