"""The wavelet from a well."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from seisest._core.map_grid import MapGrid
from seisest._core.traces import Geometry, Traces
from seisest._utils.units import needed_dt
from seisest._utils.warnings import warn
from seisest.base import SectionTransformer
from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.filtering import phase_rotated
from seisest.dsp.core.measures import cosine
from seisest.dsp.inversion.compression import CEILING_START
from seisest.dsp.inversion.tie import TieProblem
from seisest.exceptions import UnreliableResultWarning
from seisest.io import Well
from seisest.metrics._well_site import MAX_STRETCH, Site, site_in_traces, site_on_map, tied_shifts
from seisest.metrics._well_target import WellTarget, renumbered

# Below this validation correlation, the wavelet is mostly noise.
_MIN_VALIDATION = 0.4
# Two wells, or the halves of a window, may differ in phase by this many degrees.
MAX_PHASE_DIFFERENCE = 40.0
# A half with fewer dominant periods may hold one strong event, whose phase passes for a shift.
_MIN_HALF_PERIODS = 10


class WellTie(SectionTransformer):
    """Tie a well to the traces around it, and rotate the section to zero phase.

    The logs give a reflectivity r in time. The tie seeks the trace x, the gentle delay d and the
    short wavelet w for which::

        x(t) = w(t) * r(t - d(t))

    A wrong well can fit with a correlation of 0.8. So the tie is repeated on alternate blocks of
    the window and scored on the others. If a wrong well could reach that score by chance, there is
    an `UnreliableResultWarning`. There is also one if the phase drifts down the window.

    Parameters
    ----------
    well : Well
        From `io.read_well`, with checkshots or at least one anchor. If it has a position, and
        the traces have X and Y, the tie follows its hole. A horizontal stretch is left out.
    dt : float, optional
        Sample interval in seconds; needed unless `X` supplies it.
    t0 : float
        Time of the first sample, in seconds.
    window : (float, float) or "auto"
        The times to tie, in seconds. "auto" is the longest interval with sonic and density, or with
        the sonic alone if the density is short.
    trace : int, optional
        The well's place among the traces, counted from 0. By default all are searched, so pass only
        those around the well. For a well with a deviation survey, it is the place of the head. The
        well's own position is preferred.
    radius : int
        Traces on each side of `trace`, or of the hole, that are searched.
    max_shift : float or "auto"
        The largest delay in seconds. "auto" is 0.04, and up to 0.1 far from any checkshot.
    max_stretch : float
        The largest slope of the delay.

    Attributes
    ----------
    wavelet_ : array of shape (n,)
        With a peak of 1 and time zero on its middle sample, as `SparseSpikeDecon` and `ScaleFilter`
        take it. It is the wavelet of `X`, before `transform`.
    gain_ : float
        ``gain_ * wavelet_`` is the wavelet in the data's own units.
    phase_ : float
        Its constant phase in degrees. At 0, a rise in impedance is a peak.
    half_phases_ : (float, float)
        The phases of separate ties in the early and the late half of the window.
    phase_drifts_ : bool
        Whether those two differ clearly.
    shift_ : float
        How much later the seismic data is than the log, in seconds, as a mean over the window.
    trace_, n_traces_in_ : int
        The trace that ties best, and how many traces `X` had. Along a slanted hole, it is the
        trace in the middle of the window.
    correlation_ : float
        Of that trace with `synthetic_`, in the window.
    validation_correlation_ : float
        The same on blocks that the tie did not see. Trust this one.
    chance_correlation_ : float
        The validation correlation that a tie must exceed to stand out from wrong wells.
    reliable_ : bool
    max_frequency_ : float
        In hertz, the end of the band that the well confirms, as a scale filter's `max_frequency`.
        It is the Nyquist frequency if no band is confirmed.
    window_ : (float, float)
    synthetic_, reflectivity_ : arrays of shape (n_times,)
        At the trace's samples; the first in its amplitude units.
    time_depth_ : DataFrame
        Each ``depth`` of the logs in metres, with its tied ``time`` and its ``shift`` in seconds.

    See Also
    --------
    ImpedanceInversion : Impedance from the tie.
    seisest.metrics.well_gain : Whether a processed section agrees better with the well.
    PhaseRetrievalDeconv : The wavelet without a well, if reflectors are few.

    Notes
    -----
    The least-squares wavelet is standard. The automatic stretch, and the validation against
    chance, are our own.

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
    _needs_time = True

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
        self._check_start_time(self._check_traces(X))
        return self.target_.score(X)

    def _fit(self, section: Array) -> None:
        self._fit_traces(Traces(section, self._fitted_geometry))

    def _fit_traces(self, traces: Traces) -> None:
        needed_dt(self._sample_interval, "A well tie")
        traces = replace(traces, geometry=self._geometry)
        self.n_traces_in_ = len(traces.samples)
        site, problem = site_in_traces(self.well, traces, self.trace, self.radius, **self._limits)
        self._solve(site, problem, site.traces(traces.samples.__getitem__))

    def _fit_on_map(self, grid: MapGrid) -> Self:
        """For a well with a position. Only the traces near its hole are read."""
        volume = grid.volume
        self._fitted_geometry = Geometry(volume.geometry.dt, volume.geometry.t0)
        self.n_features_in_, self.n_traces_in_ = volume.n_times, int(volume.bins.rows.max()) + 1
        site, problem = site_on_map(self.well, grid, self.radius, **self._limits)
        self._solve(site, problem, site.traces(volume.read_rows))
        return self

    @property
    def _limits(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in ("window", "max_shift", "max_stretch")}

    def _solve(self, site: Site, problem: TieProblem, searched: Array) -> None:
        """`searched` are the problem's traces in the data's own units."""
        dt, t0 = needed_dt(self._sample_interval, "A well tie"), self._geometry.start_time
        own = problem.solve()
        tie, window, synthetic = renumbered(own, site.rows), problem.window, own.synthetic
        trace = without_clear_bias(searched[[own.trace]].astype(np.float64))[0]
        self.trace_ = tie.trace
        peak = np.abs(tie.wavelet).max()
        self.wavelet_ = tie.wavelet / peak
        self.phase_ = float(np.degrees(tie.phase))
        self.window_ = float(t0 + dt * window[0]), float(t0 + dt * window[-1])
        self.shift_ = float(dt * tie.delays[window].mean())
        self.reflectivity_ = tie.reflectivity
        energy = max(synthetic[window] @ synthetic[window], 1e-300)
        level = (synthetic[window] @ trace[window]) / energy
        self.synthetic_, self.gain_ = level * synthetic, float(level * peak)
        self.correlation_ = cosine(synthetic[window], trace[window])
        self.target_ = WellTarget(tie, problem, site, dt, window, window)

        top = self.target_.confirmed_top()
        # The middle of a scale filter's ramp comes to lie on that top.
        self.max_frequency_ = min(top / ((1 + CEILING_START) / 2), NYQUIST / dt)

        shifts = tied_shifts(self.well.times, tie, dt, t0)
        columns = {"depth": self.well.depth, "time": self.well.times + shifts, "shift": shifts}
        self.time_depth_ = pd.DataFrame(columns)

        self.validation_correlation_ = problem.validate()
        self.chance_correlation_ = max(problem.chance_correlation, _MIN_VALIDATION)
        self.reliable_ = bool(self.validation_correlation_ > self.chance_correlation_)
        phases, errors = np.degrees(problem.phases_by_half(own))
        self.half_phases_ = float(phases[0]), float(phases[1])
        drift = abs((phases[1] - phases[0] + 180) % 360 - 180)
        is_long = len(window) >= 2 * _MIN_HALF_PERIODS * problem.period
        self.phase_drifts_ = bool(
            is_long and drift > max(MAX_PHASE_DIFFERENCE, 3 * np.hypot(*errors))
        )
        self.warn_if_doubtful()

    def warn_if_doubtful(self) -> None:
        """Give the warning that `fit` gave, if any."""
        if not self.reliable_:
            warn(
                UnreliableResultWarning,
                f"The tie cannot be trusted: it correlates at {self.correlation_:.2f}, but at only "
                f"{self.validation_correlation_:.2f} on blocks that it did not see. Wrong wells "
                f"reach up to {self.chance_correlation_:.2f}. Check the well's place, the "
                "checkshots and the datum; or try another window, or a larger max_shift.",
            )
        elif self.phase_drifts_:
            early, late = self.half_phases_
            warn(
                UnreliableResultWarning,
                f"The phase drifts down the window: it is {early:z.0f} degrees in the early half "
                f"and {late:z.0f} in the late half. One wavelet is a compromise, and the tie takes "
                "up the rest as a false time shift. Tie a shorter window around your target, or "
                "correct the dispersion first with InverseQFilter.",
            )

    def _transform(self, section: Array) -> Array:
        return phase_rotated(without_clear_bias(section), -np.radians(self.phase_))
