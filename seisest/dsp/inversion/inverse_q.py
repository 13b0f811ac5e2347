"""Measuring constant-Q attenuation, and undoing it. Times are in samples.

After a time t, the earth has multiplied the wavelet's spectrum by (Kjartansson, 1979)::

    exp(-pi f t / Q) exp(-2 pi i t f ln(f_ref / f) / (pi Q))            (1)

So the log power of the local spectra is ``source(f) + gain(t) - 2 pi f t / Q``, in which a gain
that was applied does not disturb Q.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft
from scipy.ndimage import map_coordinates

from seisest.dsp import NYQUIST, TINY, Array
from seisest.dsp.core.blocks import by_blocks, trace_blocks
from seisest.dsp.core.signal_noise import Spectrum
from seisest.dsp.core.spectra import padded_length, wavelet_spectrum
from seisest.dsp.transforms.gabor import Gabor, raw_local_powers

_MIN_SNR = 0.5
_N_REFITS = 4
_N_EDGE_FRAMES = 2
_OVERSAMPLING = 4
# A cell counts from this share of its frame's peak power. Below, the window's leakage dominates.
_MIN_LEVEL = 1e-3
# Rounds of taking the source and the gain out. The weights couple them only weakly.
_N_ROUNDS = 30
# A cell moves its log power by at most this in a round, so that one loud reflector cannot lead.
_MAX_STEP = 4.0
# Frames overlap and are smoothed, so this many count as one measurement.
_CORRELATED_FRAMES = 3.0


class Attenuation(NamedTuple):
    inverse_q: float
    error: float
    """Its standard error, from how the frames scatter about the trend."""


def estimate_attenuation(section: Array, gabor: Gabor, spectra: list[Spectrum]) -> Attenuation:
    """By Whittle's likelihood of the frames' raw powers. The smooth `spectra` give the noise and a
    start; fitted themselves, their smoothing would flatten the trend."""
    powers = raw_local_powers(section, gabor)
    noise = np.array([local.noise for local in spectra])
    model = np.array([local.signal for local in spectra])
    peaks = model.max(axis=1, keepdims=True)
    usable = (model > _MIN_SNR * noise) & (model > _MIN_LEVEL * peaks)
    # The outer frames hang over the ends, and the lowest frequencies hold their neighbours' leak.
    usable[:_N_EDGE_FRAMES] = usable[-_N_EDGE_FRAMES:] = False
    usable[:, gabor.frequencies < 1 / (2 * gabor.hop)] = False
    n_frames = np.count_nonzero(usable.any(axis=1))
    if n_frames <= 2 * _CORRELATED_FRAMES:
        return Attenuation(0.0, np.inf)

    model = np.where(usable, model, 1)
    trend = -2 * np.pi * np.outer(gabor.centres(len(spectra)), gabor.frequencies)
    for _ in range(_N_REFITS):
        weights = usable * (model / (model + noise)) ** 2
        linearised = np.log(model) + ((powers - noise) / model - 1).clip(-_MAX_STEP, _MAX_STEP)
        observed, expected = (_without_source_and_gain(x, weights) for x in (linearised, trend))
        information = (weights * expected**2).sum()
        if information < TINY:
            return Attenuation(0.0, np.inf)
        inverse_q = (weights * observed * expected).sum() / information
        model = np.exp(usable * (linearised - observed + inverse_q * expected))
    pulls = (weights * (observed - inverse_q * expected) * expected).sum(axis=1)
    n_free = n_frames - 2 * _CORRELATED_FRAMES
    variance = _CORRELATED_FRAMES * np.square(pulls).sum() * n_frames / n_free
    return Attenuation(float(inverse_q), float(np.sqrt(variance) / information))


def _without_source_and_gain(values: Array, weights: Array) -> Array:
    """What no sum of a function of frequency and one of time explains."""
    rest = values.copy()
    for axis in (0, 1) * _N_ROUNDS:
        totals = weights.sum(axis, keepdims=True) + TINY
        rest -= (weights * rest).sum(axis, keepdims=True) / totals
    return rest


def limited_gains(frequencies: Array, times: Array, inverse_q: float, max_gain: float) -> Array:
    """The inverse of the first factor of (1), stabilised so that it peaks at `max_gain`."""
    losses = np.exp(-np.pi * np.outer(times.clip(min=0), frequencies) * inverse_q)
    # As in Wang (2006): the gain levels off, and falls again where the signal is lost.
    floor = 1 / (2 * max_gain) ** 2
    return np.minimum(losses * (1 + floor) / (losses**2 + floor), max_gain)


def without_dispersion(section: Array, inverse_q: float, start: float, reference: float) -> Array:
    """Undo the second factor of (1).

    It stretches each frequency's time axis by its own share, which is a change of frequency. So the
    spectrum is only read at other frequencies.
    """
    n_times = section.shape[1]
    n_fft = 2 * fft.next_fast_len(n_times, real=True)
    wanted = fft.rfftfreq(n_fft)
    dense = fft.rfftfreq(_OVERSAMPLING * n_fft)
    apparent = dense * (1 + inverse_q / np.pi * np.log(reference / dense.clip(min=TINY)))
    recorded = np.interp(wanted, np.maximum.accumulate(apparent), dense)
    # With the traces' middle at time zero, their spectra are smooth enough to interpolate.
    middle = n_times // 2
    turns = np.exp(2j * np.pi * ((wanted - recorded) * start - recorded * middle))
    bins = recorded / dense[1]

    def corrected(block: slice) -> Array:
        padded = np.pad(section[block], ((0, 0), (0, _OVERSAMPLING * n_fft - n_times)))
        spectra = fft.rfft(np.roll(padded, -middle, axis=1))
        moved = np.array([map_coordinates(row, [bins], order=3, mode="nearest") for row in spectra])
        return fft.irfft(moved * turns)[:, :n_times].astype(section.dtype)

    return by_blocks(corrected, len(section), _OVERSAMPLING * n_fft)


def convolve_attenuated(
    reflectivity: Array, wavelet: Array, losses: Array, dispersion: bool, scale: float = 1.0
) -> Array:
    """Give each sample the wavelet as attenuated by its loss, which is travel time over Q.

    The attenuation's own pulse is compressed by `scale`. Time grows as the trace length squared.
    """
    n_times = reflectivity.shape[1]
    frequencies = fft.rfftfreq(padded_length(n_times + len(wavelet)))
    felt = frequencies / scale
    exponent = -np.pi * felt + 0j
    if dispersion:
        exponent[1:] += 2j * felt[1:] * np.log(felt[1:] / NYQUIST)
    spectra = np.zeros((len(reflectivity), len(frequencies)), complex)
    samples = np.flatnonzero(reflectivity.any(axis=0))
    for block in trace_blocks(len(samples), len(frequencies)):
        times = samples[block]
        arrivals = np.outer(losses[times], exponent) - 2j * np.pi * np.outer(times, frequencies)
        spectra += reflectivity[:, times] @ np.exp(arrivals)
    traces = fft.irfft(spectra * wavelet_spectrum(wavelet, frequencies))
    return traces[:, :n_times].astype(reflectivity.dtype)
