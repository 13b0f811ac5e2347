"""Warnings on data that a denoiser's model does not fit, with what the data seems to be."""

import numpy as np
from scipy import fft
from scipy.ndimage import label, median_filter

from seisest._utils.warnings import warn
from seisest.dsp import TINY, Array
from seisest.dsp.core.mutes import alive_traces
from seisest.exceptions import UnreliableResultWarning

# Up to this many components or cables may take turns.
_MAX_TURNS = 6
# Traces of one kind correlate at least this well, and other traces less than this share as well.
_MIN_OWN_CORRELATION = 0.25
_MAX_OTHER_SHARE = 0.4
# A loud channel has this many times the usual power of the traces around it.
_LOUD = 6.0
_N_AROUND = 11
# A loud channel holds noise if it correlates less than this with the traces at this distance.
_MAX_NOISE_CORRELATION = 0.4
_NOISE_DISTANCE = 3
# One or two loud places may be the source.
_MIN_LOUD_PLACES = 3


def check_traces_do_not_alternate(name: str, traces: Array) -> bool:
    """For neighbouring live traces. Returns whether it gave a warning."""
    if len(traces) < 4 * _MAX_TURNS:
        return False
    # Signs alone, so that loud zones do not decide.
    signs = np.sign(traces).astype(np.float32)
    distances = np.arange(1, 2 * _MAX_TURNS + 1)
    products = [np.vdot(signs[n:], signs[:-n]) / (len(signs) - n) for n in distances]
    correlations = np.sin(np.pi / 2 * np.array(products) * len(signs) / np.count_nonzero(signs))
    for turns in range(2, _MAX_TURNS + 1):
        own = correlations[turns - 1]
        others = np.abs(correlations[(distances % turns > 0) & (distances < 2 * turns)])
        if own > _MIN_OWN_CORRELATION and others.max() < _MAX_OTHER_SHARE * own:
            warn(
                UnreliableResultWarning,
                f"{turns} components or cables seem to take turns: each trace is like the one "
                f"{turns} further on, and not like the next. {name} mixed them. Denoise each "
                f"apart, as X[k::{turns}], or give them their trace codes or a header for --by.",
            )
            return True
    return False


def check_no_loud_channels_stay(name: str, section: Array, output: Array) -> None:
    rows = np.flatnonzero(alive_traces(output))
    is_loud = _are_loud(section, rows) & _are_loud(output, rows)
    if label(is_loud)[1] < _MIN_LOUD_PLACES:
        return
    loud = np.flatnonzero(is_loud)
    spectra = _unit_spectra(output[rows[loud]])
    for distance in -_NOISE_DISTANCE, _NOISE_DISTANCE:
        beside = _unit_spectra(output[rows[(loud + distance) % len(rows)]])
        is_loud[loud] &= np.abs(fft.irfft(spectra * beside.conj())).max(1) < _MAX_NOISE_CORRELATION
    if label(is_loud)[1] >= _MIN_LOUD_PLACES:
        warn(
            UnreliableResultWarning,
            f"{is_loud.sum()} noisy channels stay loud after {name}, from trace "
            f"{rows[is_loud.argmax()]} on. Their neighbours share the noise, as in fibre-optic "
            "data, so it passes for signal. Set them to zero, and put TraceInterpolator first.",
        )


def _are_loud(section: Array, rows: Array) -> Array:
    # The median over time ignores a loud event.
    step = max(1, section.shape[1] // 100)
    magnitudes = np.sort(np.abs(section[:, ::step][rows]), axis=1)
    powers = np.square(magnitudes[:, magnitudes.shape[1] // 2], dtype=np.float64)
    usual = median_filter(powers, _N_AROUND, mode="mirror")
    return (powers > _LOUD * usual) & (usual > 0)


def _unit_spectra(traces: Array) -> Array:
    traces = traces.astype(np.float64)
    return fft.rfft(traces / (np.linalg.norm(traces, axis=1, keepdims=True) + TINY))
