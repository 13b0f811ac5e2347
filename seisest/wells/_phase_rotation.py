"""A constant rotation of the phase."""

import numpy as np

from seisest._utils.validation import check_number
from seisest.base import SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.filtering import phase_rotated


class PhaseRotation(SectionTransformer):
    """Add a constant angle to the phase of every frequency.

    To bring a section to zero phase, rotate it by minus the `WellTie.phase_` of its well.

    Parameters
    ----------
    degrees : float
        The angle. 90 turns a cosine into minus a sine, and 180 reverses the polarity.
    dt : float, optional
        Sample interval in seconds. The result does not depend on it.

    See Also
    --------
    WellTie : Finds the phase at a well.

    Notes
    -----
    With the Hilbert transform H::

        y = x cos(degrees) - H(x) sin(degrees)

    References
    ----------
    White, R. E., and Simm, R., 2003. Tutorial: Good practice in well ties. First Break, 21(10),
    75-83. doi:10.3997/1365-2397.21.10.25640

    Examples
    --------
    >>> from seisest import PhaseRotation, datasets
    >>> wavelet = datasets.ricker(30, dt=0.002)
    >>> print(PhaseRotation(180).fit_transform([wavelet]).min().round(2))
    -1.0
    """

    overlap_traces = 0
    target_kind = None

    def __init__(self, degrees: float, *, dt: float | None = None) -> None:
        self.degrees = degrees
        self.dt = dt

    def _fit(self, section: Array) -> None:
        check_number(self.degrees, "degrees")

    def _transform(self, section: Array) -> Array:
        return phase_rotated(without_clear_bias(section), np.radians(self.degrees))
