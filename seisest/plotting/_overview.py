"""Whole pages of quality control."""

from dataclasses import replace
from functools import partial
from typing import Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d, uniform_filter1d
from sklearn.utils import Bunch

from seisest import metrics
from seisest._core.traces import Geometry, Traces, as_rows
from seisest._utils.unit_names import Unit
from seisest._utils.units import needed_dt, to_seconds
from seisest._utils.validation import check_option
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.grid import Grid
from seisest.dsp.core.mutes import live_mask
from seisest.dsp.core.spectra import dominant_period
from seisest.dsp.denoising.leakage import Leakage
from seisest.plotting._cubes import Cuts
from seisest.plotting._sections import (
    ColourScale,
    clip_level,
    draw_section,
    is_attribute,
    is_comparable,
    middle_line,
    plain_title,
    result_for,
    traces_to_plot,
    vertical_axis,
)
from seisest.plotting._spectra import plot_spectra

_GOOD_LEAKAGE = 1e-3

_CLOSE_UP_TRACES = 100
_CLOSE_UP_SAMPLES = 200
_GAIN_WINDOW = 0.08
# A section is gained for display if half its times are this much weaker than the strongest.
_MAX_READABLE_RANGE = 5.0
# Times that are weaker by more than this factor are silence, and get no more gain.
_MAX_GAIN = 1e4
# What was removed is clipped at this quantile, since its few bursts are far stronger than the rest.
_REMOVED_QUANTILE = 0.97
_SIMILARITY = ColourScale(1.0, is_signed=False, label="Similarity")
_SIMILARITY_TITLE = "Local similarity"


def qc_text(shown: Traces, after: Array, denoised: Array | None, first_trace: int) -> str:
    """`denoised` is the section after its denoising steps alone, or None if there were none."""
    before, geometry, lines = shown.array, shown.geometry, []
    if denoised is not None and before.any():
        data, output = (without_clear_bias(as_rows(x).astype(float)) for x in (before, denoised))
        share = np.square(data - output).sum() / max(np.square(data).sum(), np.finfo(float).tiny)
        lines.append(
            f"Denoising removed {share:.1%} of the energy. Leakage, the signal in that: "
            f"{metrics.leakage(before, denoised):.2%} of the levelled energy "
            f"(it should be below {_GOOD_LEAKAGE:.1%}; it does not count small geology)."
        )
        lines += _worst_zone(shown, data, (data - output) * live_mask(data), first_trace)
    if before.any() and after.any() and not is_attribute(before, after):
        old, new = (metrics.ringing(section, dt=geometry.dt) for section in (before, after))
        lines.append(
            f"Main lobe {1e3 * old.main_lobe:.3g} -> {1e3 * new.main_lobe:.3g} "
            f"{'ms' if geometry.unit == 's' else geometry.unit}. Ringing: side "
            f"energy {old.side_energy:.0%} -> {new.side_energy:.0%}, echo {old.echo:.1%} -> "
            f"{new.echo:.1%} (good if neither rises by more than a few points)."
        )
    return "\n".join(lines)


def _worst_zone(shown: Traces, data: Array, removed: Array, first_trace: int) -> list[str]:
    """A sentence, if any zone has clearly lost signal."""
    geometry = shown.geometry
    zone = Leakage.of(data, removed, dominant_period(data), Grid.of(shown.array)).worst_zone()
    if zone is None or zone.leakage < _GOOD_LEAKAGE:
        return []
    ends = np.array([zone.traces.start, zone.traces.stop - 1])
    where = "traces {} to {}".format(*first_trace + ends)
    if bins := geometry.bins:
        where = "inlines {} to {}".format(*bins.inlines[ends // len(bins.crosslines)])
    samples = np.array([zone.times.start, min(zone.times.stop, data.shape[1]) - 1], float)
    top, bottom = vertical_axis(geometry, samples)
    return [
        f"The worst zone lost {zone.leakage:.1%}: {where}, from {top:.4g} to {bottom:.4g} "
        f"{geometry.unit}."
    ]


def plot_overview(
    before: ArrayLike,
    after: ArrayLike,
    *,
    dt: float | None = None,
    t0: float = 0.0,
    first_trace: int = 0,
    title: str | None = None,
    denoised: ArrayLike | Literal["after"] | None = "after",
    unit: Unit = "s",
    label: str | None = None,
) -> Figure:
    """Draw before, after and what was removed, a close-up, the spectra, and figures of trust.

    Those are the share of the energy that was removed, `metrics.leakage` with its worst zone, and
    `metrics.ringing` before and after. `metrics.local_similarity` maps the leakage.

    What was removed has a colour scale of its own, and ungained data is drawn with one gain in time
    for all panels. The close-up shows the middle traces where their reflections are strongest. A
    cube gets an inline, a crossline and a time slice of each.

    Parameters
    ----------
    before, after : lines, cubes, Sections or DataArrays
    dt, t0, first_trace, title, unit
        As for `plot_section`.
    denoised : array of shape (n_traces, n_times), "after" or None
        The section after denoising, if more steps followed; None if there was no denoising.
    label : str, optional
        The quantity and unit of `after`, if it holds no amplitudes.
    """
    shown = traces_to_plot(before, "before", dt, t0, unit)
    geometry = shown.geometry
    dt, unit = needed_dt(geometry.dt, "plot_overview"), geometry.unit
    given, before, after = before, shown.array, result_for(shown, before, after, "after")
    if isinstance(denoised, str):
        check_option(denoised, "denoised", ["after"])
        denoised = after if is_comparable(before, after) else None
    elif denoised is not None:
        denoised = result_for(shown, given, denoised, "denoised")
    figure = plt.figure(figsize=(15, 11) if geometry.bins else (17, 9.5), layout="constrained")
    figure.supxlabel(qc_text(shown, after, denoised, first_trace), fontsize="large")
    if title:
        figure.suptitle(plain_title(title))

    has_waveforms = not is_attribute(before, after)
    if geometry.bins:
        ax = _draw_cubes(figure, shown, after, denoised, label)
    else:
        before = without_clear_bias(before)
        after = without_clear_bias(after) if has_waveforms else after
        ax = _draw_lines(figure, geometry, first_trace, before, after, denoised, label)
    spectra = {"Before": before, "After": after} if has_waveforms else {"Before": before}
    normalize = not is_comparable(before, after)
    plot_spectra(spectra, dt=dt, normalize=normalize, ax=ax, unit=unit).set_title("Spectra")
    return figure


def _draw_cubes(
    figure: Figure, shown: Traces, after: Array, denoised: Array | None, label: str | None
) -> Axes:
    """Returns the axes that are left for the spectra."""

    def gained(cube: Array) -> Array:
        return gain * without_clear_bias(as_rows(cube)).reshape(cube.shape)

    before = shown.array
    gain = _display_gain(without_clear_bias(middle_line(before)))
    cuts = Cuts.of(shown)
    is_alike = is_comparable(before, after)
    rows = {"Before": gained(before), "After": gained(after) if is_alike else after}
    scales = [ColourScale.of(cuts.samples_of(rows["Before"]))]
    scales.append(scales[0] if is_alike else ColourScale.of(cuts.samples_of(after), label=label))
    if denoised is not None or is_alike:
        change = rows["Before"] - gained(after if denoised is None else denoised)
        rows["Before - after" if denoised is None else "Removed"] = change
        scales.append(ColourScale(clip_level(cuts.samples_of(change), _REMOVED_QUANTILE), True))
    layout = figure.add_gridspec(len(rows), 4, width_ratios=[3, 3, 3, 2])
    for row, ((name, cube), scale) in enumerate(zip(rows.items(), scales, strict=True)):
        axes = [figure.add_subplot(layout[row, column]) for column in range(3)]
        cuts.draw(axes, cube, scale, f"{name}: ")
    spectra = figure.add_subplot(layout[0, 3])
    if denoised is not None:
        inline = np.s_[cuts.indices[0]]
        similarity = metrics.local_similarity(denoised[inline], (before - denoised)[inline])
        ax, title = figure.add_subplot(layout[2, 3]), f"{_SIMILARITY_TITLE}, inline"
        draw_section(ax, similarity, _SIMILARITY, title, shown.geometry, 0, colorbar=True)
    return spectra


def _draw_lines(
    figure: Figure,
    geometry: Geometry,
    first_trace: int,
    before: Array,
    after: Array,
    denoised: Array | None,
    label: str | None,
) -> Axes:
    """Returns the axes that are left for the spectra."""
    layout = figure.add_gridspec(2, 3 if denoised is None else 4)
    axes = [figure.add_subplot(layout[0, column]) for column in range(3)]
    close_ups = [figure.add_subplot(layout[1, part]) for part in (0, 1, slice(2, None))]
    draw = partial(draw_section, geometry=geometry, first_trace=first_trace, colorbar=True)
    gain = _loud_trace_gain(before)
    gain = gain * _display_gain(gain * before)
    note = ", gained for display" if np.ptp(gain) else ""
    scale = ColourScale.of(gain * before)
    draw(axes[0], gain * before, scale, f"Before{note}", colorbar=False)
    is_alike = is_comparable(before, after)
    if is_alike:
        draw(axes[1], gain * after, scale, f"After{note}")
    else:
        draw(axes[1], after, ColourScale.of(after, label=label), "After, on its own scale")
    if denoised is not None or is_alike:
        change = gain * (before - (after if denoised is None else without_clear_bias(denoised)))
        own = ColourScale(clip_level(change, _REMOVED_QUANTILE), is_signed=True)
        name = "Before - after" if denoised is None else "Removed"
        stronger = f", drawn {scale.limit / own.limit:.1f} times as strong" if change.any() else ""
        draw(axes[2], change, own, name + stronger)
        # Averaging samples into pixels would cancel the noise that is to be seen.
        axes[2].images[0].set_interpolation("nearest")
    else:
        axes[2].set_axis_off()
    if denoised is not None:
        similarity = metrics.local_similarity(denoised, before - without_clear_bias(denoised))
        draw(figure.add_subplot(layout[0, 3]), similarity, _SIMILARITY, _SIMILARITY_TITLE)

    traces, times = _close_up(before)
    first = first_trace + traces.start
    window = replace(geometry, t0=geometry.start_time + to_seconds(times.start, geometry.dt))
    for column, (name, section) in enumerate([("Before", before), ("After", after)]):
        ax, part = close_ups[column], section[traces, times]
        title = f"{name}, close-up on its own scale"
        draw_section(ax, part, ColourScale.of(part), title, window, first, colorbar=False)
        left, right, bottom, top = ax.images[0].get_extent()
        outline = Rectangle((left, top), right - left, bottom - top, fill=False, linewidth=0.8)
        axes[column].add_patch(outline)
    return close_ups[2]


def _loud_trace_gain(section: Array) -> Array:
    """A column that weakens the near traces of a raw shot; ones if no trace hides the others."""
    levels = np.sqrt(np.square(section, dtype=np.float64).mean(axis=1, keepdims=True))
    usual = np.median(levels[levels > 0]) if levels.any() else 1.0
    has_loud_traces = np.quantile(levels, _REMOVED_QUANTILE) > _MAX_READABLE_RANGE * usual
    return usual / levels.clip(min=usual) if has_loud_traces else np.ones_like(levels)


def _display_gain(section: Array) -> Array:
    """For each time, what levels ungained traces; ones if they can be read as they are."""
    live = live_mask(section)
    width = max(1, round(_GAIN_WINDOW * section.shape[1]))
    energy = np.square(section, dtype=np.float64).sum(axis=0)
    window = np.hanning(2 * width + 1)
    rms = np.sqrt(correlate1d(energy, window) / correlate1d(live.sum(axis=0) * 1.0, window).clip(1))
    audible = rms[rms > rms.max() / _MAX_GAIN]
    if not audible.size or np.median(audible) > audible.max() / _MAX_READABLE_RANGE:
        return np.ones(section.shape[1])
    return audible.max() / rms.clip(min=audible.min())


def plot_twin(X: ArrayLike, twin: Bunch, *, t0: float = 0.0, unit: Unit = "s") -> Figure:
    """Draw a section, its twin from `datasets.make_twin`, the twin's target, and their spectra."""
    shown = traces_to_plot(X, "X", twin.dt, t0, unit)
    panels = {
        "Original": without_clear_bias(middle_line(shown.array)),
        "Twin": middle_line(twin.data),
        "Twin's target": middle_line(twin.target),
    }
    figure, axes = plt.subplots(1, 4, figsize=(15, 5.5), layout="constrained")
    for ax, (title, section) in zip(axes, panels.items(), strict=False):
        # A reflectivity is far weaker than its traces.
        is_reflectivity = title == "Twin's target" and twin.get("target_kind") == "reflectivity"
        clip = clip_level(section if is_reflectivity else panels["Original"])
        scale = ColourScale.of(section, clip=clip)
        draw_section(ax, section, scale, title, shown.geometry, first_trace=0, colorbar=False)
    plot_spectra(panels, dt=twin.dt, ax=axes[3], unit=shown.geometry.unit).set_title("Spectra")
    return figure


def _close_up(section: Array) -> tuple[slice, slice]:
    width, height = min(_CLOSE_UP_TRACES, len(section)), min(_CLOSE_UP_SAMPLES, section.shape[1])
    traces = slice((len(section) - width) // 2, (len(section) + width) // 2)
    part = section[traces].astype(np.float64)
    shared_energy = (part * np.roll(part, 1, axis=0)).sum(axis=0)
    middle = uniform_filter1d(shared_energy, height, mode="constant").argmax()
    first = int(np.clip(middle - height // 2, 0, section.shape[1] - height))
    return traces, slice(first, first + height)
