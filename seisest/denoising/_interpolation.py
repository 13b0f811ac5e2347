"""Filling dead traces."""

import numpy as np

from seisest._utils.warnings import warn
from seisest.base import SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.bias import clear_bias
from seisest.dsp.core.grid import BRIDGE_REACH, Grid, fullest_square
from seisest.dsp.core.measures import snr_db
from seisest.dsp.core.mutes import alive_traces, live_rms, live_spans
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.godec import N_PASSES, WINDOW_PERIODS, WINDOW_TRACES
from seisest.dsp.denoising.godec_fk import FKGoDec
from seisest.dsp.denoising.godec_fx import MIN_TRACES
from seisest.dsp.transforms.stft import frame_length
from seisest.exceptions import UnreliableResultWarning

_EXTRAPOLATION = 3
# The traces along each side of the patch on which filling is tried, in a line and in a cube.
_TRIAL_TRACES = 96
_TRIAL_SIDE = 24
# One live trace in this many is hidden for the trial.
_HIDDEN_STEP = 7
# The trial fails below this SNR in dB. Noise as strong as the signal leaves about 2.
_MIN_TRIAL_SNR = 1.0


class TraceInterpolator(SectionTransformer):
    """Fill the dead traces of a line or cube. Live ones come back unchanged.

    Reflections are a few plane waves in each small window, and missing traces spread them over all
    wavenumbers. So the strongest plane waves are kept, the live traces are put back, and that is
    repeated with a falling threshold. A filled trace holds signal without noise, and takes the mute
    of its nearest live neighbour. In a Section or a file it is marked as live.

    A trace stays dead if it lies more than 12 traces from any live one, or more than 3 outside the
    survey. Filling is first tried on some live traces, and gets an `UnreliableResultWarning` if it
    cannot predict them, as with aliased dips or unrelated traces.

    Parameters
    ----------
    dt : float, optional
        Sample interval in seconds; not needed.

    Attributes
    ----------
    window_samples_ : int

    See Also
    --------
    GoDecDenoiser : With ``domain="fk"``, the same solver for noise.

    Notes
    -----
    Each step is, with F the Fourier transform of a window::

        dead traces = F^-1 threshold(F section)

    The local windows and the trial on live traces are our own.

    References
    ----------
    Abma, R., and Kabir, N., 2006. 3D interpolation of irregular data with a POCS algorithm.
    Geophysics, 71, E91-E97. doi:10.1190/1.2356088

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import TraceInterpolator, datasets, metrics
    >>> whole = datasets.make_layers(snr=None, random_state=0).data
    >>> gappy = whole * (np.arange(128) % 5 != 2)[:, None]
    >>> metrics.snr(whole[2::5], TraceInterpolator().fit_transform(gappy)[2::5]) > 12
    True
    """

    fills_traces = True
    works_on_cubes = True
    overlap_traces = 64
    # A tile must see both sides of the widest gap that is filled.
    overlap_on_cubes = 2 * BRIDGE_REACH + 1

    def __init__(self, *, dt: float | None = None) -> None:
        self.dt = dt

    def _fit(self, section: Array) -> None:
        window = WINDOW_PERIODS * dominant_period(section)
        self.window_samples_ = frame_length(window, section.shape[1])

    def _transform(self, section: Array) -> Array:
        return self._transform_on(section, None)

    def _transform_on(self, section: Array, grid: Grid | None) -> Array:
        grid = grid or Grid(1, len(section))
        alive = alive_traces(section)
        if alive.all() or not alive.any():
            return section.copy()
        if alive.sum() < MIN_TRACES:
            warn(
                UnreliableResultWarning,
                f"{alive.sum()} live traces are too few to fill from, so the dead ones stay dead. "
                f"Pass at least {MIN_TRACES}.",
            )
            return section.copy()
        self._check_by_trial(section, grid, alive)

        distances, nearest = (found[:, 0] for found in grid.nearest_live(alive, 1))
        is_inside = _lie_between_live(alive.reshape(grid)).ravel()[~alive]
        is_filled = distances <= np.where(is_inside, BRIDGE_REACH, _EXTRAPOLATION)
        if n_left := np.count_nonzero(is_inside & ~is_filled):
            warn(
                UnreliableResultWarning,
                f"{n_left} traces lie more than {BRIDGE_REACH} from any live one, and stay dead. "
                "The rim of such a gap is less certain too: treat it as a hole in the survey.",
            )
        starts, stops = (ends[nearest, None] for ends in live_spans(section))
        times = np.arange(section.shape[1])
        is_live = is_filled[:, None] & (times >= starts) & (times < stops)
        result = section.copy()
        result[~alive] = np.where(is_live, self._estimate(section, grid)[~alive], 0)
        return result

    def _estimate(self, section: Array, grid: Grid) -> Array:
        bias = np.broadcast_to(clear_bias(section), section.shape)
        unbiased = section - bias
        amplitude = live_rms(unbiased)
        solver = FKGoDec(grid, self.window_samples_, WINDOW_TRACES, 1.0, 1.0, N_PASSES)
        return amplitude * solver.fill(unbiased / amplitude) + grid.bridge(bias)

    def _check_by_trial(self, section: Array, grid: Grid, alive: Array) -> None:
        side = _TRIAL_SIDE if grid.is_cube else _TRIAL_TRACES
        patch = section.reshape(*grid, -1)[fullest_square(alive.reshape(grid), side)]
        is_alive = np.asarray(patch.any(axis=2))
        scattered = np.flatnonzero(is_alive)[_HIDDEN_STEP // 2 :: _HIDDEN_STEP]
        if (snr := self._trial_snr(patch, scattered)) < _MIN_TRIAL_SNR:
            warn(
                UnreliableResultWarning,
                "The filled traces are unreliable: live ones that were hidden came back at only "
                f"{snr:.1f} dB. Dips are aliased, traces are unrelated, or noise dominates. "
                "Check their order; on a CMP gather, wrap this in MoveoutCorrected.",
            )
            return
        in_gap = grid.in_wide_gaps(alive)[~alive]
        if not in_gap.any():
            return
        depth = grid.nearest_live(alive, 1)[0][in_gap].max()
        if depth > BRIDGE_REACH:
            # Such a gap gets a warning of its own.
            return
        width = int(min(2 * depth, max(is_alive.shape) // 3))
        rows = np.arange(is_alive.size).reshape(is_alive.shape)[fullest_square(is_alive, 2 * width)]
        middle = tuple(slice(max(0, n - width) // 2, (n + width) // 2) for n in rows.shape)
        block = np.intersect1d(rows[middle], np.flatnonzero(is_alive))
        if (snr := self._trial_snr(patch, block)) < _MIN_TRIAL_SNR:
            warn(
                UnreliableResultWarning,
                f"The wide gaps are filled unreliably: {width} live traces in a row that were "
                f"hidden came back at only {snr:.1f} dB. Treat such gaps as holes in the survey.",
            )

    def _trial_snr(self, patch: Array, hidden: Array) -> float:
        traces = patch.reshape(-1, patch.shape[-1]).copy()
        truth = traces[hidden]
        traces[hidden] = 0
        if not (len(hidden) and traces.any()):
            return np.inf
        # At one level, so that a burst does not decide.
        levels = np.array([[live_rms(trace)] for trace in truth])
        estimate = self._estimate(traces, Grid(*patch.shape[:2]))[hidden] * (truth != 0)
        return snr_db(truth / levels, estimate / levels)


def _lie_between_live(alive: Array) -> Array:
    """Whether each place on a grid has live traces on both sides, along every axis it has."""
    inside = np.ones(alive.shape, bool)
    for axis in (axis for axis, count in enumerate(alive.shape) if count > 1):
        # Whole lines may be missing, so a line with no live trace does not count against it.
        seen = np.logical_or.accumulate(alive, axis)
        ahead = np.flip(np.logical_or.accumulate(np.flip(alive, axis), axis), axis)
        inside &= (seen & ahead) | ~alive.any(axis, keepdims=True)
    rows, columns = (np.flatnonzero(alive.any(axis)) for axis in (1, 0))
    box = np.zeros_like(inside)
    box[rows[0] : rows[-1] + 1, columns[0] : columns[-1] + 1] = True
    return inside & box
