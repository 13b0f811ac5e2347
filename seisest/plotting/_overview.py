"""Whole pages of quality control."""

from collections.abc import Sequence
from typing import Literal

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import ArrayLike
from scipy.ndimage import correlate1d, uniform_filter1d
from sklearn.utils import Bunch

from seisest._core.containers import as_traces
from seisest._core.traces import Traces, as_rows
from seisest._utils.units import Unit, needed_dt
from seisest._utils.validation import check_option
from seisest.dsp import Array
from seisest.dsp.core.bias import without_clear_bias
from seisest.dsp.core.mutes import live_mask
from seisest.plotting._cubes import Cuts
from seisest.plotting._labels import plain_title
from seisest.plotting._sections import (
    ColourScale,
    Frame,
    clip_level,
    is_attribute,
    is_comparable,
    middle_line,
    plot_section,
    result_for,
)
from seisest.plotting._spectra import plot_spectra
from seisest.plotting._verdict import verdict

# Traces in the close-up. More show more geology, and less of each wavelet.
_DETAIL_TRACES = 100
# Samples in the close-up: few enough that single wavelets can be seen.
_DETAIL_TIMES = 200
# A section is gained for display if half its times are this much weaker than the strongest.
_MAX_READABLE_RANGE = 5.0
# That gain follows the rms over this share of the record. Shorter would level single reflections.
_GAIN_WINDOW = 0.08
# Times that are weaker by more than this factor are silence, and get no more gain.
_MAX_GAIN = 1e4
# What was removed is clipped at this quantile, since its few bursts are far stronger than the rest.
_REMOVED_QUANTILE = 0.97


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
) -> Figure:
    """Draw before, after and what was removed, a close-up, the spectra, and figures of trust.

    Those are the share of the energy that was removed, `metrics.leakage`, and `metrics.ringing`
    before and after. What was removed has a colour scale of its own, and ungained data is drawn
    with one gain in time for all panels. The close-up shows the middle traces where their
    reflections are strongest. A cube gets an inline, a crossline and a time slice of each.

    Parameters
    ----------
    before, after : lines, cubes, Sections or DataArrays
    dt, t0, first_trace, title, unit
        As for `plot_section`.
    denoised : array of shape (n_traces, n_times), "after" or None
        The section after denoising, if more steps followed; None if there was no denoising.
    """
    shown = as_traces(before, "before", dt=dt, t0=t0, unit=unit)
    dt, t0, unit = (
        needed_dt(shown.geometry.dt, "plot_overview"),
        shown.geometry.start_time,
        shown.geometry.unit,
    )
    given, before, after = before, shown.array, result_for(shown, before, after, "after")
    if isinstance(denoised, str):
        check_option(denoised, "denoised", ["after"])
        denoised = after if is_comparable(before, after) else None
    elif denoised is not None:
        denoised = result_for(shown, given, denoised, "denoised")
    figure = plt.figure(
        figsize=(15, 11) if shown.geometry.bins else (14, 9.5), layout="constrained"
    )
    figure.supxlabel("\n".join(verdict(before, after, denoised, dt, unit)), fontsize="large")
    if title:
        figure.suptitle(plain_title(title))

    if shown.geometry.bins:
        _draw_cubes(figure, shown, after, denoised)
        return figure

    whole, detail = figure.subplots(2, 3)
    has_waveforms = not is_attribute(before, after)
    before = without_clear_bias(before)
    after = without_clear_bias(after) if has_waveforms else after
    _draw_whole(whole, Frame(dt, t0, first_trace, unit), before, after, denoised, has_waveforms)

    traces, times = _close_up(before)
    frame = Frame(dt, t0 + times.start * dt, first_trace + traces.start, unit)
    for ax, name, section in zip(detail, ["Before", "After"], [before, after], strict=False):
        part = section[traces, times]
        frame.draw(ax, part, ColourScale.of(part), f"{name}, close-up on its own scale", False)
    top, bottom = frame.heights(np.array([0, times.stop - times.start]) - 0.5)
    corner = frame.first_trace - 0.5, top
    size = traces.stop - traces.start, bottom - top
    for ax in whole[:2]:
        ax.add_patch(Rectangle(corner, *size, fill=False, linewidth=0.8))
    spectra = {"Before": before, "After": after} if has_waveforms else {"Before": before}
    normalize = not is_comparable(before, after)
    plot_spectra(spectra, dt=dt, normalize=normalize, ax=detail[2], unit=unit).set_title("Spectra")
    return figure


def _draw_cubes(figure: Figure, shown: Traces, after: Array, denoised: Array | None) -> None:
    def level(cube: Array) -> Array:
        return gain * without_clear_bias(as_rows(cube)).reshape(cube.shape)

    before = shown.array
    gain = _display_gain(without_clear_bias(middle_line(shown.array)))
    cuts = Cuts.of(shown)
    has_waveforms = not is_attribute(before, after)
    is_alike = has_waveforms and is_comparable(before, after)
    rows = {"Before": level(before), "After": level(after) if is_alike else after}
    scales = [ColourScale.of(cuts.samples_of(cube)) for cube in rows.values()]
    if is_alike:
        scales[1] = scales[0]
    if denoised is not None or is_alike:
        change = rows["Before"] - level(after if denoised is None else denoised)
        rows["Before - after" if denoised is None else "Removed"] = change
        scales.append(ColourScale(clip_level(cuts.samples_of(change), _REMOVED_QUANTILE), True))
    layout = figure.add_gridspec(len(rows), 4, width_ratios=[3, 3, 3, 2])
    for row, ((name, cube), scale) in enumerate(zip(rows.items(), scales, strict=True)):
        axes = [figure.add_subplot(layout[row, column]) for column in range(3)]
        cuts.draw(axes, cube, scale, f"{name}: ")
    spectra = {"Before": before, "After": after} if has_waveforms else {"Before": before}
    ax = figure.add_subplot(layout[0, 3], title="Spectra")
    plot_spectra(
        spectra, dt=shown.geometry.dt, normalize=not is_alike, ax=ax, unit=shown.geometry.unit
    )


def _draw_whole(
    axes: Sequence[Axes],
    frame: Frame,
    before: Array,
    after: Array,
    denoised: Array | None,
    has_waveforms: bool,
) -> None:
    gain = _display_gain(before)
    note = ", gained for display" if np.ptp(gain) else ""
    scale = ColourScale.of(gain * before)
    frame.draw(axes[0], gain * before, scale, f"Before{note}", colorbar=False)
    is_alike = has_waveforms and is_comparable(before, after)
    if is_alike:
        frame.draw(axes[1], gain * after, scale, f"After{note}", colorbar=True)
    else:
        frame.draw(axes[1], after, ColourScale.of(after), "After, on its own scale", colorbar=True)
    if denoised is not None:
        name, change = "Removed", gain * (before - without_clear_bias(denoised))
    elif is_alike:
        name, change = "Before - after", gain * (before - after)
    else:
        axes[2].set_axis_off()
        return
    own = ColourScale(clip_level(change, _REMOVED_QUANTILE), is_signed=True)
    stronger = f", drawn {scale.limit / own.limit:.1f} times as strong" if change.any() else ""
    frame.draw(axes[2], change, own, name + stronger, colorbar=True)
    # Averaging samples into pixels would cancel the noise that is to be seen.
    axes[2].images[0].set_interpolation("nearest")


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
    shown = as_traces(X, dt=twin.dt, t0=t0, unit=unit)
    t0, unit = shown.geometry.start_time, shown.geometry.unit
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
        plot_section(
            section, dt=twin.dt, t0=t0, clip=clip, title=title, colorbar=False, ax=ax, unit=unit
        )
    plot_spectra(panels, dt=twin.dt, ax=axes[3], unit=unit).set_title("Spectra")
    return figure


def _close_up(section: Array) -> tuple[slice, slice]:
    width, height = min(_DETAIL_TRACES, len(section)), min(_DETAIL_TIMES, section.shape[1])
    traces = slice((len(section) - width) // 2, (len(section) + width) // 2)
    part = section[traces].astype(np.float64)
    shared_energy = (part * np.roll(part, 1, axis=0)).sum(axis=0)
    middle = uniform_filter1d(shared_energy, height, mode="constant").argmax()
    first = int(np.clip(middle - height // 2, 0, section.shape[1] - height))
    return traces, slice(first, first + height)
