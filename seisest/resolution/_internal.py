"""What other packages of seisest use of `resolution`, beyond its public names."""

from seisest.resolution._gabor_base import GaborEstimator
