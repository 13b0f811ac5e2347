"""What denoising lost and what sharpening added, measured on data whose truth is unknown."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from seisest._core.traces import as_rows
from seisest._utils.units import check_dt, to_seconds
from seisest._utils.validation import check_count, check_number
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask, live_rms
from seisest.dsp.core.ringing import measure_lobes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.leakage import Leakage, dimmed_share, local_correlation
from seisest.io._containers import as_traces


class Ringing(NamedTuple):
    main_lobe: float
    side_energy: float
    echo: float


def leakage(data: ArrayLike, output: ArrayLike) -> float:
    """The share of the data's levelled energy that was removed though other traces hold it too.

    It needs no target. In windows of twelve periods, ``data - output`` is matched to the input
    traces on either side, at the best lag and phase, and what chance would explain is taken off.
    Loud windows are scaled down to the usual one, so that they do not hide the others. A slight
    loss on all reflections, as from a blur, is also measured against a mean along the beds; the
    larger figure counts.

    It is a lower bound, and does not see an event that no neighbour records. A good denoiser stays
    below 0.001, unless noise in the signal's band is as strong as the signal. The idea is that of
    `local_similarity`; this measure is our own.

    Examples
    --------
    >>> from seisest.metrics import leakage
    >>> from seisest import datasets
    >>> model = datasets.make_layers(snr=10, random_state=0)
    >>> leakage(model.data, model.clean), leakage(model.data, model.clean / 2) > 0.05
    (0.0, True)
    """
    before, after = _cubes(data, output, "data", "output")
    rows, grid = as_rows(before), Grid(*before.shape[:2])
    removed = without_clear_bias(as_rows(before - after) * live_mask(rows))
    rows = without_clear_bias(rows)
    period = dominant_period(rows)
    dimmed = dimmed_share(rows.reshape(before.shape), removed.reshape(before.shape), period)
    return max(Leakage.of(rows, removed, period, grid).share(), dimmed)


def local_similarity(
    first: ArrayLike, second: ArrayLike, *, n_traces: int = 8, n_periods: float = 3.0
) -> Array:
    """A map of how alike two sections are around each sample, from 0 to 1.

    Give it a denoiser's output and what that removed: high values show where signal was lost. It
    is the magnitude of the local correlation, on levelled amplitudes. Unrelated sections read about
    0.1. Fomel (2007) solves for the local regressions with shaping regularisation; a triangular
    window is the first step of that solution.

    Parameters
    ----------
    first, second : lines, cubes, Sections or DataArrays
    n_traces, n_periods
        The window's half-width in traces, and in dominant periods of `first`.

    Returns
    -------
    array
        With the shape of `first`.

    Examples
    --------
    >>> from seisest import datasets, metrics
    >>> model = datasets.make_layers(snr=0, random_state=0)
    >>> noise = model.data - model.clean
    >>> [bool(metrics.local_similarity(model.clean, x).mean() > 0.5) for x in (noise, model.data)]
    [False, True]
    """
    one, other = _cubes(first, second, "first", "second")
    period = dominant_period(as_rows(one))
    width = check_count(n_traces, "n_traces")
    length = max(1, round(check_number(n_periods, "n_periods", above=0) * period))
    similarity = local_correlation(one, other, period, (min(width, len(one)), width, length))
    traces = as_traces(first, "first")
    rows = traces.from_bins(similarity) if traces.geometry.grid else as_rows(similarity)
    return np.asarray(traces.pack(rows)).reshape(np.shape(first))


def _cubes(first: ArrayLike, second: ArrayLike, *names: str) -> list[Array]:
    """At the unit rms of the first. Traces that form no cube become one inline."""
    traces, others = as_traces(first, names[0]), as_traces(second, names[1]).samples
    if traces.samples.shape != others.shape:
        raise ValueError(
            f"{names[0]} has shape {traces.samples.shape} and {names[1]} has {others.shape}. Pass "
            "the same traces."
        )
    unit = np.float64(live_rms(traces.samples))
    both = (traces.with_samples(x / unit) for x in (traces.samples, others))
    return [x.array if traces.geometry.grid else x.samples[None] for x in both]


def ringing(X: ArrayLike, *, dt: float | None = None) -> Ringing:
    """The shape of the zero-phase wavelet whose spectrum neighbouring traces share.

    It needs no target, and takes the reflectivity to be white. Sharpening should shorten the main
    lobe, and leave the other two figures near the input's.

    Returns
    -------
    named tuple
        ``main_lobe``, the time between the zero crossings around the peak, in seconds, or in
        samples without `dt`; ``side_energy``, the share of the energy outside them; and ``echo``,
        the highest side lobe of the peak's own sign, over the peak. An echo passes for a thin bed.

    Examples
    --------
    >>> from seisest.metrics import ringing
    >>> from seisest import datasets
    >>> found = ringing(datasets.make_spikes(frequency=30, random_state=0).data, dt=0.002)
    >>> round(found.main_lobe, 3), round(found.side_energy, 1), found.echo < 0.02
    (0.015, 0.3, True)
    """
    check_dt(dt)
    traces = as_traces(X, dt=dt)
    section = traces.samples
    if not section.any():
        raise ValueError("X is all zero, so it has no wavelet. Pass a section with live traces.")
    main_lobe, side_energy, echo = measure_lobes(section)
    return Ringing(to_seconds(main_lobe, traces.geometry.dt), side_energy, echo)
