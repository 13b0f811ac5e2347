"""Source wavelets. Each has an odd length, with time zero on its middle sample."""

from collections.abc import Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.signal.windows import tukey

from seisest._utils import limits
from seisest._utils.units import check_dt, to_cycles, to_samples
from seisest._utils.validation import as_wavelet, check_number, is_auto
from seisest.dsp import Array
from seisest.dsp.core.spectra import kolmogorov_phase, rotate

Length = float | Literal["auto"]


def ricker(frequency: float, *, dt: float, length: Length = "auto") -> Array:
    """The zero-phase Ricker wavelet, ``(1 - 2 (pi f t)^2) exp(-(pi f t)^2)``.

    Parameters
    ----------
    frequency : float
        Peak frequency in hertz.
    dt : float
        Sample interval in seconds.
    length : float or "auto"
        Duration in seconds. "auto" is long enough for the wavelet to die out.

    Examples
    --------
    >>> from seisest.datasets import ricker
    >>> wavelet = ricker(30, dt=0.002)
    >>> float(wavelet[len(wavelet) // 2])
    1.0
    """
    _check_frequency(frequency, dt)
    argument = (np.pi * frequency * _times(length, 5 / frequency, dt)) ** 2
    return (1 - 2 * argument) * np.exp(-argument)


def ormsby(corners: Sequence[float], *, dt: float, length: Length = "auto") -> Array:
    """The zero-phase wavelet with a trapezoid spectrum and a peak of 1.

    Parameters
    ----------
    corners : four floats
        Low cut, low pass, high pass and high cut, in hertz.
    dt, length
        As for `ricker`. The tails decay slowly, so their ends are tapered.
    """
    if np.shape(corners) != (4,) or not 0 <= corners[0] < corners[1] <= corners[2] < corners[3]:
        raise ValueError(
            f"corners must be four rising frequencies in hertz, such as (5, 10, 45, 60), not "
            f"{corners}."
        )
    low_cut, low_pass, high_pass, high_cut = corners
    _check_frequency(high_cut, dt, "corners")
    times = _times(length, 4 / min(low_pass - low_cut, high_cut - high_pass), dt)

    def low_passed(passed: float, cut: float) -> Array:
        return (passed + cut) * np.sinc((passed + cut) * times) * np.sinc((cut - passed) * times)

    wavelet = low_passed(high_pass, high_cut) - low_passed(low_cut, low_pass)
    return wavelet / wavelet.max() * tukey(len(times), 0.5)


def berlage(
    frequency: float,
    *,
    dt: float,
    decay: float = 3.6,
    exponent: float = 2.0,
    degrees: float = -90.0,
    length: Length = "auto",
) -> Array:
    """The causal Berlage wavelet, ``t^exponent exp(-decay f t) cos(2 pi f t + degrees)``.

    Parameters
    ----------
    frequency : float
        Frequency of the oscillation, in hertz.
    decay : float
        Decay of the envelope per period: 3.6 is 180 per second at 50 Hz.
    exponent : float
        How smoothly the wavelet starts.
    degrees : float
        Phase of the oscillation at time zero.
    dt, length
        As for `ricker`. The half before time zero is zero, and the largest magnitude is 1.
    """
    _check_frequency(frequency, dt)
    check_number(decay, "decay", above=0)
    check_number(exponent, "exponent", above=0)
    # By this time the envelope is below a billionth of its peak.
    tail = (22 + 4 * exponent) / (decay * frequency)
    periods = frequency * _times(length, 2 * tail, dt).clip(min=0)
    envelope = periods**exponent * np.exp(-decay * periods)
    wavelet = envelope * np.cos(2 * np.pi * periods + np.radians(degrees))
    return wavelet / np.abs(wavelet).max()


def minimum_phase(wavelet: ArrayLike, *, floor: float = 1e-3) -> Array:
    """The causal wavelet with the same amplitude spectrum and the earliest possible energy.

    Parameters
    ----------
    wavelet : array of shape (n,)
    floor : float
        Amplitudes are raised to this fraction of the largest. A band-limited wavelet has no exact
        twin: a lower floor matches its spectrum better, and delays the result more.

    Returns
    -------
    array of shape (2 * n - 1,)
        Zero before its middle sample. Reverse it for the maximum-phase twin.
    """
    wavelet = as_wavelet(wavelet)
    amplitude = np.abs(fft.rfft(wavelet, 32 * len(wavelet)))
    amplitude = amplitude.clip(min=check_number(floor, "floor", above=0) * amplitude.max())
    causal = fft.irfft(amplitude * np.exp(1j * kolmogorov_phase(np.log(amplitude))))
    return np.pad(causal[: len(wavelet)], (len(wavelet) - 1, 0))


def rotate_phase(wavelet: ArrayLike, degrees: float) -> Array:
    """The wavelet with `degrees` added to the phase of every positive frequency.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest.datasets import ricker, rotate_phase
    >>> wavelet = ricker(30, dt=0.002)
    >>> np.allclose(rotate_phase(wavelet, 180), -wavelet)
    True
    """
    return rotate(as_wavelet(wavelet), np.radians(check_number(degrees, "degrees")))


def _check_frequency(frequency: float, dt: float, name: str = "frequency") -> None:
    check_dt(dt)
    check_number(frequency, name, above=0)
    to_cycles(frequency, name, dt)


def _times(length: Length, auto_length: float, dt: float) -> Array:
    half = max(1, round(to_samples(auto_length if is_auto(length) else length, "length", dt) / 2))
    if 2 * half > limits.WAVELET_SAMPLES:
        raise ValueError(
            f"A wavelet has at most {limits.WAVELET_SAMPLES:,} samples, and this one would have "
            f"{2 * half:,}. Check that length and dt are in seconds, and frequencies in hertz."
        )
    return np.arange(-half, half + 1) * dt
