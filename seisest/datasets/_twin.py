"""Data sets made from your own data."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from seisest._core.traces import as_rows
from seisest._utils.describe import digest
from seisest._utils.units import check_dt
from seisest._utils.validation import Seed, as_generator
from seisest.datasets._noise import Noise, add_noise
from seisest.datasets._section import Target, make_section
from seisest.datasets._surrogate import draw_noise, draw_signal, factorise
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_mask, live_rms, restore_mutes
from seisest.dsp.core.signal_noise import estimate_spectrum
from seisest.dsp.denoising.godec import split_at_defaults
from seisest.io._containers import as_traces

_MIN_TIMES = 32
# With a given wavelet and no attenuation, the sample interval changes nothing.
_ANY_DT = 0.001


def make_twin(
    X: ArrayLike,
    *,
    dt: float | None = None,
    target: Target = "clean",
    target_scale: float = 1.0,
    keep_lows: bool = False,
    random_state: Seed = None,
) -> Bunch:
    """A synthetic with a known target that resembles `X`, to tune on in its place.

    It has the section's wavelet spectrum, decay, dips, continuity, mutes and bursts, and noise of
    the same level and colour. Waveforms and noise are new for each seed. Whatever is continuous
    from trace to trace counts as signal, multiples and ground roll too, and the wavelet has zero
    phase.

    Parameters
    ----------
    X : line, cube, Section or DataArray
        In spatial order. About 128 traces are enough, or 32 by 32, and keep the tuning quick.
    dt : float, optional
        Sample interval in seconds. It is only passed on.
    target, target_scale, keep_lows, random_state
        See `make_section`.

    Returns
    -------
    Bunch
        As from `make_section`, in the amplitude units of `X`. Its ``twin_of`` is a fingerprint of
        `X`, by which a stored study knows it.

    Examples
    --------
    >>> from seisest.datasets import make_twin
    >>> from seisest import datasets, metrics
    >>> twin = make_twin(datasets.make_layers(snr=3, random_state=0).data, random_state=0)
    >>> round(metrics.snr(twin.target, twin.data))
    3
    """
    check_dt(dt)
    traces = as_traces(X, dt=dt)
    shape, original = traces.array.shape, as_rows(traces.array)
    if not original.any() or original.shape[1] < _MIN_TIMES:
        raise ValueError(
            f"A twin needs live traces of at least {_MIN_TIMES} samples to imitate. X has shape "
            f"{original.shape} and {np.count_nonzero(original)} samples that are not zero."
        )
    rng = as_generator(random_state)
    unbiased = without_clear_bias(original)
    rms = live_rms(unbiased)
    section = unbiased / np.float64(rms)
    signal, bursts = split_at_defaults(section, traces.geometry.grid)
    noise, spectrum = section - signal - bursts, estimate_spectrum(section - bursts)
    drawn = restore_mutes(draw_signal(signal, noise, spectrum.period, rng), section)
    wavelet, reflectivity = factorise(drawn, spectrum, live_rms(section - bursts))

    # Mirrored margins let the traces end in the middle of a reflection, as the original's do.
    margin = len(wavelet) // 2
    model = make_section(
        np.pad(reflectivity, ((0, 0), (margin, margin)), mode="symmetric"),
        dt=_ANY_DT,
        wavelet=wavelet,
        target=target,
        target_scale=target_scale,
        keep_lows=keep_lows,
        margin=margin,
    )
    model.data += draw_noise(signal, noise, live_mask(section), spectrum.period, rng)
    model.data += np.roll(bursts, rng.integers(len(section)), axis=0)
    for name in "data", "target", "clean", "reflectivity":
        model[name] = restore_mutes(rms * model[name], original).reshape(shape)
    model.dt = traces.geometry.dt
    model.twin_of = f"{digest(original)} {target} {target_scale:g} {keep_lows}"
    return model


def make_noisy(
    X: ArrayLike,
    *,
    snr: float | None = 0.0,
    noise: Noise = "white",
    random_state: Seed = None,
    **facts: Any,
) -> Bunch:
    """Your own section as the target, and the same with noise as the data.

    Parameters
    ----------
    X : line, cube, Section or DataArray
        Whatever noise it has already becomes part of the target. Its mutes stay zero.
    snr, noise, random_state
        See `add_noise`.
    **facts
        Put in the Bunch as they are, such as ``dt``.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.datasets import make_noisy
    >>> from functools import partial
    >>> from seisest import FXDecon, compare
    >>> mine = partial(make_noisy, np.tile(np.sin(np.arange(200) / 2), (20, 1)), snr=6)
    >>> len(compare([FXDecon()], {"mine": mine}, n_repeats=2))
    4
    """
    traces = as_traces(X)
    section = traces.samples
    has_pattern = not isinstance(noise, str) or noise in ("migrated", "footprint")
    is_spatial = has_pattern and traces.geometry.bins is not None
    clean = traces.array if is_spatial else section
    added = add_noise(clean, snr, noise=noise, random_state=random_state) - clean
    added = traces.from_bins(added) if is_spatial else added
    if (audible := restore_mutes(added, section)).any():
        wanted, found = (np.linalg.norm(x.astype(float)) for x in (added, audible))
        added = audible * float(wanted / found)
    if traces.geometry.dt:
        facts = {"dt": traces.geometry.dt} | facts
    data = traces.with_samples(section + added).array
    target = traces.with_samples(section.copy()).array
    return Bunch(data=data, target=target, target_kind="clean", **facts)
