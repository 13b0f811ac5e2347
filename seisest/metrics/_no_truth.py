"""What denoising lost and what sharpening added, measured on data whose truth is unknown."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from seisest._core.containers import as_traces
from seisest._core.traces import as_rows
from seisest._utils.units import check_dt, to_seconds
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.ringing import measure_lobes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.leakage import leaked_share


class Ringing(NamedTuple):
    main_lobe: float
    side_energy: float
    echo: float


def leakage(data: ArrayLike, output: ArrayLike) -> float:
    """The share of the data's energy that was removed though neighbouring traces hold it too.

    It needs no target. In windows of twelve periods, ``data - output`` is matched to the input
    traces on either side, at the best lag and phase, and what chance would explain is taken off.
    It is a lower bound, and does not see an event that no neighbour records. A good denoiser stays
    below 0.001. The idea is that of local similarity (Fomel, 2007); this measure is our own.

    Examples
    --------
    >>> from seisest.metrics import leakage
    >>> from seisest import datasets
    >>> model = datasets.make_layers(snr=10, random_state=0)
    >>> leakage(model.data, model.clean), leakage(model.data, model.clean / 2) > 0.05
    (0.0, True)
    """
    traces = as_traces(data, "data")
    before, after, grid = traces.samples, as_traces(output, "output").samples, traces.geometry.grid
    if before.shape != after.shape:
        raise ValueError(
            f"data has shape {before.shape} and output has {after.shape}. Pass the same traces, "
            "before and after the denoising."
        )
    if grid:
        before, after = as_rows(traces.array), as_rows(traces.with_samples(after).array)
    removed = without_clear_bias((before - after) * live_mask(before))
    before = without_clear_bias(before)
    return leaked_share(before, removed, dominant_period(before), grid=grid)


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
