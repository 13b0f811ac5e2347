"""The wavelet from a well."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft

from seisest._core.ties import MAX_STRETCH, WellTarget, renumbered, rows_near, set_up_tie
from seisest._core.traces import Traces
from seisest._utils.units import needed_dt
from seisest._utils.warnings import warn
from seisest.base import SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.blocks import by_blocks
from seisest.dsp.core.measures import cosine
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Well

_N_WRONG_WELLS = 24
# A tie must beat the mean of the wrong wells by this many standard deviations.
_SIGNIFICANCE = 4.0
# Below this validation correlation, the wavelet is mostly noise.
_MIN_VALIDATION = 0.4


class WellTie(SectionTransformer):
    """Tie a well to the traces around it, and rotate the section to zero phase.

    The logs give a reflectivity r in time. The tie seeks the trace x, the gentle delay d and the
    short wavelet w for which::

        x(t) = w(t) * r(t - d(t))

    A wrong well can fit with a correlation of 0.8. So the tie is repeated on alternate blocks of
    the window and scored on the others, and the same is done for wrong wells, made by turning the
    log upside down. If those do about as well, there is an `UnreliableResultWarning`.

    Parameters
    ----------
    well : Well
        From `io.read_well`, with checkshots or at least one anchor.
    dt : float, optional
        Sample interval in seconds; needed unless `X` supplies it.
    t0 : float
        Time of the first sample, in seconds.
    window : (float, float) or "auto"
        The times to tie, in seconds. "auto" is the longest interval with sonic and density, or with
        the sonic alone if the density is short.
    trace : int, optional
        The well's place among the traces, counted from 0. By default all are searched, so pass only
        those around the well.
    radius : int
        Traces on each side of `trace` that are searched.
    max_shift : float or "auto"
        The largest delay in seconds. "auto" is 0.04, and up to 0.1 far from any checkshot.
    max_stretch : float
        The largest slope of the delay.

    Attributes
    ----------
    wavelet_ : array of shape (n,)
        With a peak of 1 and time zero on its middle sample, as `SparseSpikeDecon` and `ScaleFilter`
        take it. It is the wavelet of `X`, before `transform`.
    phase_ : float
        Its constant phase in degrees. At 0, a rise in impedance is a peak.
    trace_ : int
        The trace that ties best.
    correlation_ : float
        Of that trace with `synthetic_`, in the window.
    validation_correlation_ : float
        The same on blocks that the tie did not see. Trust this one.
    chance_correlation_ : float
        The validation correlation that a tie must exceed to stand out from wrong wells.
    reliable_ : bool
    window_ : (float, float)
    synthetic_, reflectivity_ : arrays of shape (n_times,)
        At the trace's samples; the first in its amplitude units.
    time_depth_ : DataFrame
        Each ``depth`` of the logs in metres, with its tied ``time`` and its ``shift`` in seconds.

    See Also
    --------
    seisest.metrics.well_correlation : Whether a processed section agrees better with the well.
    PhaseRetrievalDeconv : The wavelet without a well, if reflectors are few.

    Notes
    -----
    The least-squares wavelet is standard. The automatic stretch, and the validation against wrong
    wells, are our own.

    References
    ----------
    White, R. E., and Simm, R., 2003. Tutorial: Good practice in well ties. First Break, 21(10),
    75-83. doi:10.3997/1365-2397.21.10.25640

    Walden, A. T., and White, R. E., 1998. Seismic wavelet estimation: A frequency domain solution
    to a geophysical noisy input-output problem. IEEE Transactions on Geoscience and Remote Sensing,
    36, 287-297. doi:10.1109/36.655337
    """

    overlap_traces = 0
    target_kind = None

    def __init__(
        self,
        well: Well,
        *,
        dt: float | None = None,
        t0: float = 0.0,
        window: Sequence[float] | Literal["auto"] = "auto",
        trace: int | None = None,
        radius: int = 10,
        max_shift: float | Literal["auto"] = "auto",
        max_stretch: float = MAX_STRETCH,
    ) -> None:
        self.well = well
        self.dt = dt
        self.t0 = t0
        self.window = window
        self.trace = trace
        self.radius = radius
        self.max_shift = max_shift
        self.max_stretch = max_stretch

    def score(self, X: ArrayLike, y: ArrayLike | None = None, sample_weight: None = None) -> float:  # type: ignore[override]
        """`metrics.well_correlation` of `X`, which must be the traces that were tied."""
        self._check_traces(X)
        return self.target_.score(X)

    def _fit_traces(self, traces: Traces) -> None:
        self._fit(traces.samples)

    def _fit(self, section: Array) -> None:
        dt, t0 = needed_dt(self._sample_interval, "A well tie"), self._geometry.start_time
        rows = rows_near(section, self.trace, self.radius)
        limits = self.window, self.max_shift, self.max_stretch
        problem = set_up_tie(self.well, section[rows], dt, t0, *limits)
        tie = renumbered(problem.solve(), rows)
        window = problem.window
        trace = without_clear_bias(section[[tie.trace]].astype(np.float64))[0]
        synthetic = tie.synthetic
        self.trace_ = tie.trace
        self.wavelet_ = tie.wavelet / np.abs(tie.wavelet).max()
        self.phase_ = float(np.degrees(tie.phase))
        self.window_ = float(t0 + dt * window[0]), float(t0 + dt * window[-1])
        self.reflectivity_ = tie.reflectivity
        energy = max(synthetic[window] @ synthetic[window], 1e-300)
        self.synthetic_ = synthetic * (synthetic[window] @ trace[window]) / energy
        self.correlation_ = cosine(synthetic[window], trace[window])
        self.target_ = WellTarget(tie, problem.period, dt, window, window)

        samples = np.arange(len(tie.delays))
        logged = self.well.times
        shifts = dt * np.interp((logged - t0) / dt, samples - tie.delays, tie.delays)
        columns = {"depth": self.well.depth, "time": logged + shifts, "shift": shifts}
        self.time_depth_ = pd.DataFrame(columns)

        self.validation_correlation_ = problem.validate()
        # Fisher's transform makes chance correlations nearly Gaussian.
        wrong = np.arctanh([other.validate() for other in problem.wrong_wells(_N_WRONG_WELLS)])
        limit = float(np.tanh(max(wrong.mean(), 0) + _SIGNIFICANCE * wrong.std(ddof=1)))
        self.chance_correlation_ = max(limit, _MIN_VALIDATION)
        self.reliable_ = bool(self.validation_correlation_ > self.chance_correlation_)
        if not self.reliable_:
            warn(
                UnreliableResultWarning,
                f"The tie cannot be trusted: it correlates at {self.correlation_:.2f}, but at only "
                f"{self.validation_correlation_:.2f} on blocks that it did not see. Wrong wells "
                f"reach up to {self.chance_correlation_:.2f}. Check the well's place, the "
                "checkshots and the datum; or try another window, or a larger max_shift.",
            )

    def _transform(self, section: Array) -> Array:
        unbiased = without_clear_bias(section)
        turn = np.exp(-1j * np.radians(self.phase_))

        def rotated(block: slice) -> Array:
            # Mirrored, so that the traces' ends leave no step.
            spectra = fft.rfft(np.hstack([unbiased[block], unbiased[block, ::-1]]))
            return fft.irfft(spectra * turn)[:, : section.shape[1]]

        return by_blocks(rotated, *section.shape)
