"""Attributes of the local spectrum, as sections."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from seisest._utils.units import to_cycles, to_hertz
from seisest._utils.validation import check_option, is_auto
from seisest.base import SectionTransformer
from seisest.dsp import Array
from seisest.dsp.core.bias import without_any_bias, without_clear_bias
from seisest.dsp.core.blocks import trace_blocks
from seisest.dsp.core.levels import without_steep_decay
from seisest.dsp.core.mutes import restore_mutes
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.transforms.attributes import SpectrumSummary
from seisest.spectral._windows import STransformEstimator, Window, unit_peaks

Attribute = Literal["peak_amplitude", "peak_frequency", "sweetness", "iso_frequency", "c80"]

# "auto" rows are this many deviations of a band-pass apart; the peak is found between them.
_ROW_SPACING = 1.0


class SpectralAttribute(STransformEstimator, SectionTransformer):
    """One number from the local spectrum of every sample, as a section.

    The spectra are those of `OptimizedSTransform`, taken one frequency at a time, so memory does
    not grow with their number. Gas tends to show as high sweetness, and the shadow beneath it as a
    low C80; so do thin-bed tuning and other causes.

    Parameters
    ----------
    attribute : {"peak_amplitude", "peak_frequency", "sweetness", "iso_frequency", "c80"}
        Sweetness is the peak amplitude over the root of the peak frequency. "iso_frequency" is the
        amplitude at `frequency`. C80 is the frequency below which 80 % of the area under the
        amplitude spectrum lies; white noise raises it, so limit `frequencies` on noisy data.
    dt : float, optional
        Sample interval in seconds. Without it, frequencies are in cycles per sample.
    frequency : float or "auto"
        For "iso_frequency", in hertz. "auto" is the section's dominant frequency.
    frequencies, window, width_factor
        As for `OptimizedSTransform`.

    Attributes
    ----------
    frequencies_, widths_ : arrays
        As for `OptimizedSTransform`.
    frequency_ : float
        The frequency of "iso_frequency".

    See Also
    --------
    OptimizedSTransform : The whole spectra.

    Notes
    -----
    From the local amplitude spectrum A(f)::

        peak_frequency = argmax A,  sweetness = max A / sqrt(peak_frequency)

    References
    ----------
    Radad, M., Gholami, A., and Siahkoohi, H. R., 2015. S-transform with maximum energy
    concentration and its application to detect gas bearing zones and low-frequency shadows. Journal
    of the Earth and Space Physics, 41(3), 403-412. In Persian.

    Hart, B. S., 2008. Channel detection in 3-D seismic data using sweetness. AAPG Bulletin, 92,
    733-742.

    Castagna, J. P., Sun, S., and Siegfried, R. W., 2003. Instantaneous spectral analysis: Detection
    of low-frequency shadows associated with hydrocarbons. The Leading Edge, 22, 120-127.

    Examples
    --------
    >>> import numpy as np
    >>> from seisest import SpectralAttribute
    >>> tone = 3 * np.cos(2 * np.pi * 41.3 * np.arange(500) * 0.002)
    >>> both = SpectralAttribute(dt=0.002).fit([tone]).attributes([tone])
    >>> print(both.peak_frequency[0, 250].round(1), both.peak_amplitude[0, 250].round(1))
    41.3 3.0
    """

    overlap_traces = 0
    target_kind = None

    def __init__(
        self,
        attribute: Attribute = "peak_frequency",
        *,
        dt: float | None = None,
        frequency: float | Literal["auto"] = "auto",
        frequencies: ArrayLike | Literal["auto"] = "auto",
        window: Window = "optimized",
        width_factor: float = 1.0,
    ) -> None:
        self.attribute = attribute
        self.dt = dt
        self.frequency = frequency
        self.frequencies = frequencies
        self.window = window
        self.width_factor = width_factor

    def attributes(self, X: ArrayLike, names: Sequence[Attribute] | None = None) -> Bunch:
        """Several attributes by name, by default all five, at little more than the cost of one."""
        traces = self._check_traces(X)
        if names is None:
            names = get_args(Attribute)
        wanted = [names] if isinstance(names, str) else names
        found = self._compute(traces.samples, wanted)
        muted = {name: restore_mutes(values, traces.samples) for name, values in found.items()}
        return Bunch(**{name: traces.pack(values) for name, values in muted.items()})

    def _fit(self, section: Array) -> None:
        check_option(self.attribute, "attribute", get_args(Attribute))
        section, decay = without_steep_decay(section)
        self._decay = np.ones(1, section.dtype) if decay is None else decay
        whole = self._design_transform(section, _ROW_SPACING)
        if len(whole.frequencies) < 3:
            raise ValueError("A spectrum needs at least three frequencies. Give more, or 'auto'.")
        if is_auto(self.frequency):
            frequency = 1 / dominant_period(section)
        else:
            frequency = to_cycles(self.frequency, "frequency", self._sample_interval)
        widths = np.array([[np.interp(frequency, whole.frequencies, row)] for row in whole.widths])
        self._whole = whole
        self._single = replace(whole, frequencies=np.array([frequency]), widths=widths)
        self.frequencies_ = to_hertz(whole.frequencies, self._sample_interval)
        self.frequency_ = to_hertz(frequency, self._sample_interval)

    def _transform(self, section: Array) -> Array:
        return self._compute(section, [self.attribute])[self.attribute]

    def _compute(self, section: Array, names: Sequence[str]) -> dict[str, Array]:
        for name in names:
            check_option(name, "attribute", get_args(Attribute))
        sections = {name: np.empty_like(section) for name in names}
        for block in trace_blocks(len(section), 6 * section.shape[1]):
            # A constant bias would be every spectrum's peak.
            traces = without_clear_bias(section[block]) / self._decay
            traces, peaks = unit_peaks(without_any_bias(traces))
            found = self._compute_block(traces, peaks * self._decay, set(names))
            for name, values in sections.items():
                values[block] = found[name]
        return sections

    def _compute_block(self, traces: Array, peaks: Array, names: set[str]) -> dict[str, Array]:
        found = {}
        if "iso_frequency" in names:
            found["iso_frequency"] = peaks * np.abs(next(self._single.rows(traces)))
        if names <= found.keys():
            return found
        summary = SpectrumSummary(self._whole, traces)
        if "c80" in names:
            found["c80"] = to_hertz(summary.quantile(0.8), self._sample_interval)
        frequency, amplitude = summary.peak()
        # A window cannot tell a lower frequency from zero, and sweetness would blow up there.
        lowest = 1 / (2 * np.pi * self._whole.widths[:, 0].max())
        found["peak_frequency"] = to_hertz(frequency, self._sample_interval)
        found["peak_amplitude"] = peaks * amplitude
        hertz = to_hertz(frequency.clip(min=lowest), self._sample_interval)
        found["sweetness"] = found["peak_amplitude"] / np.sqrt(hertz)
        return found
