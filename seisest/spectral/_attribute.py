"""Attributes of the local spectrum, as sections."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

import numpy as np
from numpy.typing import ArrayLike
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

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
from seisest.dsp.transforms.s_transform import STransform
from seisest.spectral._windows import STransformEstimator, Window, bandwidth, unit_peaks

Attribute = Literal["peak_amplitude", "peak_frequency", "sweetness", "iso_frequency", "c80"]

# "auto" rows are this many deviations of a band-pass apart; the peak is found between them.
_ROW_SPACING = 1.0
# A learned window lasts at least this many periods, so that the octave above is 43 dB down.
_MIN_PERIODS = 0.5
_LABELS = {
    "peak_amplitude": "Peak amplitude",
    "peak_frequency": "Peak frequency ({})",
    "sweetness": "Sweetness (amplitude per root {})",
    "c80": "C80 ({})",
}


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
        For "iso_frequency", in hertz. "auto" is the section's dominant frequency. A learned
        window is lengthened to at least half a period of it, so that higher bands do not show.
    frequencies, window, width_factor
        As for `OptimizedSTransform`.

    Attributes
    ----------
    frequencies_, widths_, bandwidths_ : arrays
        As for `OptimizedSTransform`.
    frequency_, bandwidth_ : float
        The frequency of "iso_frequency", and its resolution: the width of the band in which a
        cosine shows with at least half its amplitude.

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
        found = self._compute(traces.samples, wanted, self._single)
        muted = {name: restore_mutes(values, traces.samples) for name, values in found.items()}
        return Bunch(**{name: traces.pack(values) for name, values in muted.items()})

    def iso_frequencies(self, X: ArrayLike, frequencies: Sequence[float]) -> list[Any]:
        """The amplitude at each frequency in hertz. `plotting.plot_blend` draws three at once."""
        traces, dt = self._check_traces(X), self._sample_interval
        rows = [self._row_at(to_cycles(value, "frequencies", dt)) for value in frequencies]
        found = (self._compute(traces.samples, ["iso_frequency"], row) for row in rows)
        return [traces.pack(restore_mutes(one["iso_frequency"], traces.samples)) for one in found]

    def output_label(self) -> str:
        """The quantity and its unit, for a colour bar."""
        check_is_fitted(self)
        unit = "Hz" if self._sample_interval else "cycles per sample"
        if self.attribute == "iso_frequency":
            return f"Amplitude at {self.frequency_:.3g} ± {self.bandwidth_ / 2:.2g} {unit}"
        return _LABELS[self.attribute].format(unit)

    def _fit(self, section: Array) -> None:
        check_option(self.attribute, "attribute", get_args(Attribute))
        section, decay = without_steep_decay(section)
        self._decay = np.ones(1, section.dtype) if decay is None else decay
        self._depends_on_start_time = decay is not None
        whole = self._design_transform(section, _ROW_SPACING)
        if len(whole.frequencies) < 3:
            raise ValueError("A spectrum needs at least three frequencies. Give more, or 'auto'.")
        if is_auto(self.frequency):
            frequency = 1 / dominant_period(section)
        else:
            frequency = to_cycles(self.frequency, "frequency", self._sample_interval)
        self._whole = whole
        self._single = self._row_at(frequency)
        self.frequencies_ = to_hertz(whole.frequencies, self._sample_interval)
        self.frequency_ = to_hertz(frequency, self._sample_interval)
        self.bandwidth_ = float(bandwidth(self._single.widths.min(), self._sample_interval))

    def _row_at(self, frequency: float) -> STransform:
        whole = self._whole
        widths = np.array([[np.interp(frequency, whole.frequencies, row)] for row in whole.widths])
        if isinstance(self.window, str):
            period = 1 / max(frequency, 1 / self.n_features_in_)
            widths = widths.clip(min=self.width_factor * _MIN_PERIODS * period)
        return replace(whole, frequencies=np.array([frequency]), widths=widths)

    def _transform(self, section: Array) -> Array:
        return self._compute(section, [self.attribute], self._single)[self.attribute]

    def _compute(self, section: Array, names: Sequence[str], row: STransform) -> dict[str, Array]:
        for name in names:
            check_option(name, "attribute", get_args(Attribute))
        sections = {name: np.empty_like(section) for name in names}
        for block in trace_blocks(len(section), 6 * section.shape[1]):
            # A constant bias would be every spectrum's peak.
            traces = without_clear_bias(section[block]) / self._decay
            traces, peaks = unit_peaks(without_any_bias(traces))
            found = self._compute_block(traces, peaks * self._decay, set(names), row)
            for name, values in sections.items():
                values[block] = found[name]
        return sections

    def _compute_block(
        self, traces: Array, peaks: Array, names: set[str], row: STransform
    ) -> dict[str, Array]:
        found = {}
        if "iso_frequency" in names:
            found["iso_frequency"] = peaks * np.abs(next(row.rows(traces)))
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
