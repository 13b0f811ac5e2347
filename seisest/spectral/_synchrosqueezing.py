"""The synchrosqueezed wavelet transform."""

from typing import Literal

import numpy as np

from seisest._utils import limits
from seisest._utils.units import to_cycles, to_hertz
from seisest._utils.validation import check_count, check_number, is_auto
from seisest.dsp import NYQUIST, Array
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.transforms.synchrosqueezing import LOWEST_VOICE, Synchrosqueezer
from seisest.spectral._cube_base import Output, TimeFrequencyTransform


class SynchrosqueezedTransform(TimeFrequencyTransform):
    """A wavelet transform in which every value is moved to its instantaneous frequency.

    A lone tone or chirp collapses to one row. The wavelet, a complex Mexican hat, is short, so
    components less than an octave apart beat against each other. The inverse is the real part of
    the sum over rows, exact to single precision.

    Parameters
    ----------
    n_voices : int
        Wavelets per octave.
    n_frequencies : int
        Rows, evenly spaced from 0 to Nyquist.
    min_frequency : float or "auto"
        The lowest wavelet, in hertz, which also takes all that is lower. "auto" is about three
        octaves below the dominant frequency.
    output : {"amplitude", "energy", "complex"}
        What is returned of each complex value.
    dt : float, optional
        Sample interval in seconds. Without it, `frequencies_` are in cycles per sample.

    Attributes
    ----------
    frequencies_ : array of shape (n_frequencies,)

    See Also
    --------
    OptimizedSTransform : Better for components that lie close together.

    Notes
    -----
    From the wavelet transform W(a, t)::

        T(f, t) = sum of W(a, t) over the scales a at which d(phase of W) / dt = 2 pi f

    References
    ----------
    Daubechies, I., Lu, J., and Wu, H.-T., 2011. Synchrosqueezed wavelet transforms: An empirical
    mode decomposition-like tool. Applied and Computational Harmonic Analysis, 30, 243-261.
    doi:10.1016/j.acha.2010.08.002

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import SynchrosqueezedTransform
    >>> tone = 3 * np.cos(2 * np.pi * 40 * np.arange(500) * 0.002)
    >>> squeeze = SynchrosqueezedTransform(n_frequencies=251, dt=0.002)
    >>> spectrum = squeeze.fit_transform([tone])[0, :, 250]
    >>> print(squeeze.frequencies_[spectrum.argmax()], spectrum.max().round(1))
    40.0 3.0
    """

    def __init__(
        self,
        *,
        n_voices: int = 16,
        n_frequencies: int = 256,
        min_frequency: float | Literal["auto"] = "auto",
        output: Output = "amplitude",
        dt: float | None = None,
    ) -> None:
        self.n_voices = n_voices
        self.n_frequencies = n_frequencies
        self.min_frequency = min_frequency
        self.output = output
        self.dt = dt

    def _fit(self, section: Array) -> None:
        n_rows = check_count(
            self.n_frequencies, "n_frequencies", at_least=2, at_most=limits.SCAN_POINTS
        )
        if is_auto(self.min_frequency):
            lowest = LOWEST_VOICE / dominant_period(section)
        else:
            check_number(self.min_frequency, "min_frequency", above=0)
            lowest = to_cycles(self.min_frequency, "min_frequency", self._sample_interval)
        n_voices = check_count(self.n_voices, "n_voices", at_most=limits.VOICES)
        self._squeezer = Synchrosqueezer(section.shape[1], lowest, n_voices, n_rows)
        self.frequencies_ = np.linspace(0, to_hertz(NYQUIST, self._sample_interval), n_rows)

    def _fill(self, cube: Array, traces: Array, peaks: Array) -> None:
        for plane, trace, peak in zip(cube, traces, peaks, strict=True):
            squeezed = self._squeezer.forward(trace)
            np.multiply(squeezed if cube.dtype.kind == "c" else np.abs(squeezed), peak, out=plane)

    def _invert(self, cube: Array) -> Array:
        return cube.sum(axis=1).real
