"""A denoiser's warnings: that it removed reflections, and what unusual data seems to be."""

import numpy as np

from seisest._utils.warnings import warn
from seisest.dsp import Array
from seisest.dsp.core.bias import clear_bias
from seisest.dsp.core.measures import cosine
from seisest.dsp.core.mutes import live_mask, live_rms, live_traces, sampled_rows
from seisest.dsp.core.signal_noise import are_unrelated
from seisest.dsp.denoising.leakage import QUICK_SIGNIFICANCE, Leakage
from seisest.exceptions import SignalLossWarning, UnreliableResultWarning

# Up to this many components or cables may take turns.
_MAX_TURNS = 6
# Traces of one kind correlate at least this well, and other traces less than this share as well.
_MIN_OWN_CORRELATION = 0.25
_MAX_OTHER_SHARE = 0.4

_MAX_UNRELATED_CORRELATION = 0.1
_MIN_REMOVED = 0.1
_RUN_TRACES = 32
# A method with a fixed rank or filter length leaks up to this much on ordinary stacks.
_MAX_FIXED_LEAKAGE = 0.03
# Leakage below this share never gets a warning.
_MIN_FIXED_LEAKAGE = 0.004
# Between the two limits, leakage gets a warning if it is this share of the removed energy.
_MAX_LEAKED_PART = 0.21
# Less than this share of the energy is next to nothing. Data at -15 dB keeps more.
_MIN_KEPT = 0.02
# The input is clipped at this quantile, so that bursts do not count as lost energy.
_BURST_QUANTILE = 0.95

_GEOMETRY_ADVICE = (
    "Check that the traces are in spatial order and of one line or gather. On a gather, put "
    "GroundRollFilter first if it has ground roll, and wrap the denoiser in MoveoutCorrected"
)
_ALONE_ADVICE = 'denoise each trace alone, with GoDecDenoiser(domain="stft") or BandpassFilter'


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


def check_fixed_method(name: str, section: Array, output: Array, period: float) -> None:
    """For a denoiser that mixes traces, and cannot adapt to statics. Neither array has a bias."""
    removed = (section - output) * live_mask(section)
    rows = sampled_rows(section, _RUN_TRACES)
    if check_traces_do_not_alternate(name, section[rows]):
        return
    glance = Leakage.at_a_glance(section, removed, period)
    leakage, limit = glance.share(QUICK_SIGNIFICANCE), _MIN_FIXED_LEAKAGE
    if leakage > limit:
        measured = glance.in_full()
        leakage = measured.share()
        limit = np.clip(_MAX_LEAKED_PART * measured.removed_share, limit, _MAX_FIXED_LEAKAGE)
    if leakage > limit:
        _warn_of_leak(name, leakage, "try GoDecDenoiser, which adapts to statics, gains and dips")
    elif len(rows):
        _check_traces_are_related(name, section[rows], output[rows])


def check_adaptive_method(name: str, section: Array, output: Array, leakage: float | None) -> None:
    """`leakage` is what the method could not cure, or None if it did not mix traces."""
    rows = sampled_rows(section, _RUN_TRACES)
    if not len(rows):
        return
    bias = clear_bias(section[rows])
    section, output = section[rows] - bias, output[rows] - bias
    if leakage is None:
        _check_something_is_kept(name, section, output)
    elif check_traces_do_not_alternate(name, section):
        return
    elif leakage:
        _warn_of_leak(name, leakage, _ALONE_ADVICE)
    else:
        _check_traces_are_related(name, section, output)


def _warn_of_leak(name: str, leakage: float, last_resort: str) -> None:
    warn(
        SignalLossWarning,
        f"{name} removed reflections, about {leakage:.1%} of the levelled energy or more: they "
        "change too much from trace to trace, as on irregular offsets or aliased dips. "
        f"{_GEOMETRY_ADVICE}; or else {last_resort}.",
    )


def _check_traces_are_related(name: str, section: Array, output: Array) -> None:
    """What no neighbour holds is no leakage, but it may be all the signal that there is."""
    traces = live_traces(section)
    removed = _energy_over((section - output) * live_mask(section), section)
    correlation = abs(cosine(traces[1:], traces[:-1]))
    is_suspect = removed > _MIN_REMOVED and correlation < _MAX_UNRELATED_CORRELATION
    if is_suspect and are_unrelated(section):
        warn(
            SignalLossWarning,
            f"{name} removed {removed:.0%} of the data's energy, reflections included: "
            f"neighbouring traces have next to nothing in common. {_GEOMETRY_ADVICE}; or else "
            f"{_ALONE_ADVICE}.",
        )
    else:
        _check_something_is_kept(name, section, output)


def _check_something_is_kept(name: str, section: Array, output: Array) -> None:
    if not section.any() or _energy_over(output, section) >= _MIN_KEPT:
        return
    limit = np.quantile(np.abs(section[section != 0]), _BURST_QUANTILE)
    if _energy_over(output, section.clip(-limit, limit)) < _MIN_KEPT:
        warn(
            SignalLossWarning,
            f"{name} kept only {_energy_over(output, section):.1%} of the data's energy: it found "
            "next to no signal. If there is some, it is unrelated between traces or reaches "
            "Nyquist. Try BandpassFilter with a band of your own.",
        )


def _energy_over(part: Array, whole: Array) -> float:
    unit = live_rms(whole)
    return float(np.linalg.norm(part / unit) ** 2 / max(np.linalg.norm(whole / unit) ** 2, 1))
