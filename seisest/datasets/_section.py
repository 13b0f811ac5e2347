"""From reflectivity to a noisy section with its target: the convolutional model."""

from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from scipy.signal import fftconvolve
from scipy.special import i0
from sklearn.utils import Bunch

from seisest._utils.units import check_dt
from seisest._utils.validation import (
    Seed,
    as_section,
    as_wavelet,
    check_count,
    check_number,
    check_option,
)
from seisest.datasets._noise import Noise, add_noise
from seisest.datasets._wavelets import ricker
from seisest.dsp import Array
from seisest.dsp.core.spectra import compress
from seisest.dsp.inversion.inverse_q import convolve_attenuated

Target = Literal["clean", "reflectivity"]

# Samples on each side of the sinc that places a spike between samples. This many keep its error
# below 1e-5 up to 0.8 of Nyquist.
_SINC_REACH = 20
_KAISER_BETA = 12.0


def make_section(
    reflectivity: ArrayLike,
    *,
    dt: float,
    frequency: float = 30.0,
    wavelet: ArrayLike | None = None,
    q: float | None = None,
    dispersion: bool = False,
    snr: float | None = None,
    noise: Noise = "white",
    target: Target = "clean",
    target_scale: float = 1.0,
    keep_lows: bool = False,
    margin: int = 0,
    random_state: Seed = None,
) -> Bunch:
    """Convolve a reflectivity with a wavelet and add noise. Every other generator ends here.

    Parameters
    ----------
    reflectivity : array of shape (n_traces, n_times) or (n_times,)
    dt : float
        Sample interval in seconds.
    frequency : float
        Peak frequency in hertz of the Ricker wavelet that is used unless `wavelet` is given.
    wavelet : array, optional
        Sampled at `dt`, with time zero on its middle sample.
    q : float, optional
        Quality factor: the wavelet at time t loses ``exp(-pi f t / q)`` of its amplitude.
    dispersion : bool
        With `q`, also delay low frequencies as causality requires; Nyquist arrives on time.
    snr : float, optional
        Signal-to-noise ratio in dB, exact over the section. None adds no noise.
    noise : str, array or callable
        Its kind, or your own; see `add_noise`.
    target : {"clean", "reflectivity"}
        What a perfect method would return.
    target_scale : float
        The "clean" target has a wavelet this many times shorter than the data's at the same time,
        attenuation included.
    keep_lows : bool
        That wavelet keeps its low frequencies, as with this option of `ScaleFilter`.
    margin : int
        Samples cut from both ends after the convolution, so that traces end as recorded ones do:
        in the middle of a reflection.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Bunch
        ``data`` and ``target``, both ``(n_traces, n_times)``; ``target_kind``; ``dt``;
        and the truth: ``clean``
        (the data without noise), ``reflectivity`` and ``wavelet``.

    Examples
    --------
    >>> from seisest.datasets import make_section
    >>> model = make_section([0, 0, 2, 0, 0], dt=0.004, frequency=25)
    >>> model.data.round(2)
    array([[0.28, 1.45, 2.  , 1.45, 0.28]])
    """
    reflectivity = as_section(reflectivity, "reflectivity")
    check_dt(check_number(dt, "dt"))
    check_option(target, "target", get_args(Target))
    check_number(target_scale, "target_scale", at_least=1)
    if target == "reflectivity" and target_scale != 1:
        raise ValueError('target="reflectivity" has no wavelet to compress. Drop target_scale.')
    if 2 * check_count(margin, "margin", at_least=0) >= reflectivity.shape[1]:
        raise ValueError(f"margin={margin} leaves none of the reflectivity's samples. Lower it.")
    if keep_lows and q is not None:
        raise ValueError("keep_lows needs one wavelet for all times. Drop it, or drop q.")
    if dispersion and q is None:
        raise ValueError("dispersion comes with attenuation. Pass q too, such as q=50.")
    source = ricker(frequency, dt=dt) if wavelet is None else as_wavelet(wavelet)
    recorded = slice(margin, reflectivity.shape[1] - margin)

    def record(scale: float) -> Array:
        pulse = source if scale == 1 else compress(source, scale, keep_lows)
        if q is None:
            full = fftconvolve(reflectivity, pulse[None].astype(reflectivity.dtype), axes=1)
            return full[:, len(pulse) // 2 :][:, recorded].copy()
        times = (np.arange(reflectivity.shape[1]) - margin).clip(min=0)
        losses = times / check_number(q, "q", above=0)
        return convolve_attenuated(reflectivity, pulse, losses, dispersion, scale)[:, recorded]

    clean = record(1)
    ideal = reflectivity[:, recorded].copy() if target == "reflectivity" else record(target_scale)
    return Bunch(
        data=add_noise(clean, snr, noise=noise, wavelet=source, random_state=random_state),
        target=ideal,
        target_kind=target,
        dt=dt,
        clean=clean,
        reflectivity=reflectivity[:, recorded].copy(),
        wavelet=source,
    )


def make_stack(
    reflectivity: Array, *, snr: float | None, noise: Noise = "white", **options: Any
) -> Bunch:
    """`make_section` for a line or a cube, whose noise may depend on the traces' positions."""
    model = make_section(reflectivity, **options)
    for name in "target", "clean", "reflectivity":
        model[name] = model[name].reshape(*reflectivity.shape[:-1], -1)
    rng = options["random_state"]
    model.data = add_noise(model.clean, snr, noise=noise, wavelet=model.wavelet, random_state=rng)
    return model


def place_spikes(positions: Array, amplitudes: Array, n_times: int) -> Array:
    """Reflectivity with spikes at fractional samples; both arrays are ``(n_events, n_traces)``."""
    n_traces = positions.shape[1]
    # Rounding keeps a spike that falls on a sample from spreading.
    positions = positions.round(9)[..., None]
    samples = np.round(positions).astype(int) + np.arange(-_SINC_REACH, _SINC_REACH + 1)
    lags = samples - positions
    window = i0(_KAISER_BETA * np.sqrt(1 - (lags / (_SINC_REACH + 1)) ** 2)) / i0(_KAISER_BETA)
    weights = np.where(positions % 1 == 0, lags == 0, np.sinc(lags) * window)
    inside = (samples >= 0) & (samples < n_times)
    cells = samples + n_times * np.arange(n_traces)[:, None]
    values = amplitudes[..., None] * weights
    return np.bincount(cells[inside], values[inside], n_traces * n_times).reshape(n_traces, -1)
