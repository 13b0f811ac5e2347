"""Automatic gain control."""

from typing import Literal

import numpy as np
from scipy.ndimage import correlate1d

from seisest._utils.units import window_samples
from seisest._utils.validation import check_number
from seisest.base import SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_mask


class AutomaticGain(SectionTransformer):
    """Divide each sample by the rms around it, so that weak and strong events look alike.

    The output has an rms near 1 whatever the input's units. Relative amplitudes are lost: do not
    use it before amplitude analysis. Its search space is empty, because a target with true
    amplitudes would always favour doing nothing. A DC bias is removed first, since the gain would
    turn it into a horizon wherever the trace is quiet.

    Parameters
    ----------
    window : float or "auto"
        Length in seconds of the Hann window at half its height. "auto" is `n_periods` dominant
        periods.
    n_periods : float
        The length of an automatic window, in dominant periods.
    alpha : float
        Share of the trace's mean power that is added to the local power. It limits the gain in
        silent stretches.
    dt : float, optional
        Sample interval in seconds; needed only for a `window` in seconds.

    Attributes
    ----------
    window_samples_ : int

    See Also
    --------
    InverseQFilter : Restores the high frequencies too, by a model of the earth.

    Notes
    -----
    With the mean taken over a window around t::

        output(t) = x(t) / sqrt(mean(x^2))

    References
    ----------
    This is the textbook automatic gain control, and has no single source.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import AutomaticGain
    >>> times = np.arange(1000) * 0.002
    >>> fading = np.exp(-2 * times) * np.cos(2 * np.pi * 30 * times)
    >>> level = AutomaticGain().fit_transform([fading])[0]
    >>> print(level[200:400].std().round(1), level[600:800].std().round(1))
    0.9 0.9
    """

    overlap_traces = 0
    target_kind = None

    def __init__(
        self,
        window: float | Literal["auto"] = "auto",
        *,
        n_periods: float = 12.0,
        alpha: float = 1e-6,
        dt: float | None = None,
    ) -> None:
        self.window = window
        self.n_periods = n_periods
        self.alpha = alpha
        self.dt = dt

    def _fit(self, section: Array) -> None:
        check_number(self.alpha, "alpha", at_least=0)
        window = window_samples(section, self.window, self.n_periods, self._sample_interval)
        self.window_samples_ = max(1, round(min(window, 2 * section.shape[1])))

    def _transform(self, section: Array) -> Array:
        live = live_mask(section).astype(np.float64)
        section = without_clear_bias(section)
        energy = np.square(section, dtype=np.float64)
        weights = np.hanning(2 * self.window_samples_ + 1)
        # A direct sum, since a running or Fourier one would lose weak samples after strong ones.
        local = correlate1d(energy, weights, mode="constant")
        local /= correlate1d(live, weights, mode="constant").clip(min=1)
        local += self.alpha * energy.sum(axis=1, keepdims=True) / live.sum(axis=1)[:, None].clip(1)
        return np.divide(section, np.sqrt(local), out=np.zeros_like(local), where=local > 0)
