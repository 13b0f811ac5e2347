"""What other packages of seisest use of `velocity`, beyond its public names."""

from seisest.velocity._geometry import as_offsets, sample_times
