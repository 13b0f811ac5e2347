"""Wavelets as small CSV files."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, signal

from seisest._utils import limits
from seisest._utils.files import PathLike, write_text
from seisest._utils.unit_names import SECONDS
from seisest._utils.validation import as_wavelet, check_number
from seisest.dsp import Array
from seisest.io._errors import FormatError
from seisest.io.tables.table import Table, best_columns, by_names, has_all, listed

_TIME = by_names("twt|two way time", "time", "t|lag")
_AMPLITUDE = by_names("amplitude", "amp|wavelet", "value")
# Times may stray from even steps by this share of a step, as rounded ones do.
_TOLERANCE = 0.02
# Samples of silence, which keep the ends of a wavelet from meeting.
_MIN_PADDING = 4096


def write_wavelet(path: PathLike, wavelet: ArrayLike, *, dt: float) -> None:
    """Write the columns ``time`` in seconds and ``amplitude``. Time zero is the middle sample."""
    values = as_wavelet(wavelet)
    times = (np.arange(len(values)) - len(values) // 2) * check_number(dt, "dt", above=0)
    rows = (f"{time:.9g},{value:.9g}\n" for time, value in zip(times, values, strict=True))
    write_text(path, "time (s),amplitude\n" + "".join(rows))


def read_wavelet(path: PathLike, *, dt: float) -> Array:
    """A file from `write_wavelet`, resampled to `dt`, with time zero on its middle sample."""
    table = Table.read(path, has_all(_TIME, _AMPLITUDE))
    cure = "Keep one wavelet in a file."
    columns = [best_columns(path, table.headings, rank, cure) for rank in (_TIME, _AMPLITUDE)]
    if [*map(len, columns)] != [1, 1] or len(table.rows) < 2:
        raise FormatError(
            f"{path} needs the columns time and amplitude, and a line for each sample; it has "
            f"{listed(table.headings)}. Write it with io.write_wavelet or seisest tie."
        )
    (time,), (amplitude,) = columns
    if (unit := table.headings[time].unit or "s") not in SECONDS:
        raise FormatError(f"{path} has its times in {unit!r}. Use s or ms.")
    times, values = SECONDS[unit] * table.column(time, "time"), table.column(amplitude, "amplitude")
    if (is_null := np.isnan(times + values)).any():
        raise FormatError(
            f"{path}, line {table.rows[is_null.argmax()][0]}, has a null. Fill it in."
        )
    step = (times[-1] - times[0]) / (len(times) - 1)
    if not (0 < step < 0.1 and np.allclose(np.diff(times), step, rtol=_TOLERANCE, atol=0)):
        raise FormatError(
            f"{path}: times must rise in even steps, and be in seconds or headed time (ms)."
        )
    half = round(np.abs(times).max() / check_number(dt, "dt", above=0))
    if 2 * half > limits.WAVELET_SAMPLES:
        raise FormatError(f"{path} would have {2 * half + 1} samples at dt={dt}. Check its times.")
    return as_wavelet(_resampled(values, step, times[0], dt, half))


def _resampled(values: Array, step: float, start: float, dt: float, half: int) -> Array:
    """Band-limited interpolation, which also keeps out what a longer step would alias."""
    first = start / dt + half
    if np.isclose(step, dt, rtol=1e-6, atol=0) and abs(first - round(first)) < _TOLERANCE:
        return np.pad(values, (round(first), 2 * half + 1 - len(values) - round(first)))
    n_fft = 2 * fft.next_fast_len(2 * round(half * dt / step) + _MIN_PADDING)
    frequencies = fft.rfftfreq(n_fft, step)
    # The trapezoid rule, over the band that both intervals can hold.
    weights = np.clip((0.5 / max(step, dt) - frequencies) / frequencies[1] + 0.5, 0, 1)
    weights[0] /= 2
    spectrum = (2 * weights * fft.rfft(values, n_fft))[weights > 0] / n_fft
    lags = dt * np.array([-half, half + 1]) - start
    return signal.zoom_fft(spectrum.conj(), lags, 2 * half + 1, fs=n_fft * step).real
