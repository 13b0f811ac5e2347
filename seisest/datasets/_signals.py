"""Signals whose ideal time-frequency energy is known."""

from typing import Literal

import numpy as np
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, check_option
from seisest.datasets._noise import add_noise
from seisest.dsp import Array

_DT = 0.002
_TIMES = _DT * np.arange(512)
_FREQUENCIES = np.arange(1.0, 251)
# The ideal draws a sweep as a Gaussian line of this standard deviation, in hertz.
_LINE_WIDTH = 1.5
# Sweeps as (start in Hz, Hz per second, wobble in Hz); bursts as (Hz, seconds, amplitude, times).
_SIGNALS = {
    "S1": ([(15, 0, 0), (27, 0, 0), (60, 40, 0)], (170, 0.008, 6, (0.30, 0.36, 0.70))),
    "S2": ([(150, 0, 0), (170, 0, 0)], (50, 0.012, 5, (0.30, 0.38, 0.70))),
    "S3": ([(20, 80, 0), (150, 0, 30)], (0, 1, 0, ())),
}


def make_test_signal(
    name: Literal["S1", "S2", "S3"] = "S1", *, snr: float | None = None, random_state: Seed = None
) -> Bunch:
    """One trace of 512 samples at 2 ms that no single window width resolves.

    Parameters
    ----------
    name : {"S1", "S2", "S3"}
        S1 has tones at 15 and 27 Hz, a chirp from 60 Hz, and short bursts at 170 Hz. S2 turns that
        over: bursts at 50 Hz below tones at 150 and 170 Hz. S3 has a fast chirp and a warble.
    snr : float, optional
        Of white noise, in dB.
    random_state : int, Generator or RandomState, optional

    Returns
    -------
    Bunch
        ``data`` and ``clean``, ``(1, 512)``; ``dt``; ``frequencies``, 1 to 250 Hz; and ``target``,
        the ideal energy ``(1, 250, 512)``: a thin line on each sweep, and each burst's Wigner
        distribution.

    Examples
    --------
    >>> from seisest.datasets import make_test_signal
    >>> make_test_signal("S2").target.shape
    (1, 250, 512)
    """
    check_option(name, "name", _SIGNALS)
    sweeps, (frequency, duration, amplitude, centres) = _SIGNALS[name]
    trace, ideal = np.zeros(len(_TIMES)), np.zeros((len(_FREQUENCIES), len(_TIMES)))
    envelope = np.sin(np.pi / 2 * np.interp(_TIMES, [0.05, 0.10, 0.92, 0.97], [0, 1, 1, 0])) ** 2
    for start, rate, wobble in sweeps:
        swing = 4 * np.pi * _TIMES
        cycles = start * _TIMES + rate * _TIMES**2 / 2 - wobble * np.cos(swing) / (4 * np.pi)
        trace += envelope * np.cos(2 * np.pi * cycles)
        ideal += envelope**2 * _line(start + rate * _TIMES + wobble * np.sin(swing), _LINE_WIDTH)
    for centre in centres:
        burst = amplitude * np.exp(-0.5 * ((_TIMES - centre) / duration) ** 2)
        trace += burst * np.cos(2 * np.pi * frequency * (_TIMES - centre))
        ideal += burst**2 * _line(frequency, 1 / (2 * np.sqrt(2) * np.pi * duration))
    noisy = add_noise(trace[None], snr, random_state=random_state)
    truth = {"target": ideal[None], "clean": trace[None], "frequencies": _FREQUENCIES.copy()}
    return Bunch(data=noisy, target_kind="time-frequency", dt=_DT, **truth)


def _line(frequency: Array | float, width: float) -> Array:
    """A Gaussian of unit area across the frequencies."""
    distances = (_FREQUENCIES[:, None] - frequency) / width
    return np.exp(-0.5 * distances**2) / (np.sqrt(2 * np.pi) * width)
