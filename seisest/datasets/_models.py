"""Earth models: where the reflectors are. `make_section` turns each into data."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft
from scipy.ndimage import gaussian_filter1d
from sklearn.utils import Bunch

from seisest._utils import limits
from seisest._utils.validation import (
    Seed,
    as_generator,
    as_section,
    check_count,
    check_number,
    check_option,
    check_size,
)
from seisest.datasets._noise import add_noise
from seisest.datasets._section import make_section, place_spikes
from seisest.datasets._wavelets import ricker
from seisest.dsp import NYQUIST, Array
from seisest.dsp.inversion.inverse_q import convolve_attenuated
from seisest.io import Well

# Samples of earth modelled above and below the record, whose reflections reach into it.
_MARGIN = 300
_DENSITIES = {"dense": 0.25, "sparse": 0.02}

_TOP = 0.45
_BRIGHTNESS = 4.0
# The sand's two-way time over its Q, in periods.
_LOSS = 0.8
_SHADOW_PERIODS = 6
# Reflections in the shadow are this many times stronger, which leaves the low frequencies bright.
_SHADOW_GAIN = 7.0

# The model has this many cells in a sample.
_FINE = 4
_VELOCITY = 2500.0
_TOP_IMPEDANCE = 4e6
# The power of the reflectivity rises with this power of frequency.
_BLUENESS = 0.6


def make_events(
    *,
    n_traces: int = 70,
    n_times: int = 500,
    dt: float = 0.002,
    times: ArrayLike | None = None,
    amplitudes: ArrayLike = 1.0,
    frequency: float = 35.0,
    snr: float | None = -4.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """A few isolated events: by default a flat one and a hyperbola.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    times : array of shape (n_events, n_traces), optional
        Your own arrival times in seconds; they set the number of traces.
    amplitudes : float or array that broadcasts to the shape of `times`
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise``, ``target`` and ``target_scale``.

    Returns
    -------
    Bunch
        As from `make_section`, with the events' ``times`` and ``amplitudes``.

    Examples
    --------
    >>> from seisest.datasets import make_events
    >>> make_events(random_state=0).data.shape
    (70, 500)
    """
    if times is None:
        duration = checked_duration(n_traces, n_times, dt)
        offsets = np.arange(n_traces) / n_traces - 0.5
        times = duration * np.stack([np.full(n_traces, 0.3), np.hypot(0.55, 0.84 * offsets)])
    options |= {"frequency": frequency, "snr": snr, "random_state": random_state}
    return _from_events(as_section(times, "times"), amplitudes, n_times, dt, options)


def make_layers(
    *,
    n_traces: int = 128,
    n_times: int = 500,
    dt: float = 0.002,
    reflectivity: Literal["dense", "sparse"] | ArrayLike = "dense",
    n_reflectors: int | None = None,
    frequency: float = 35.0,
    snr: float | None = 0.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """A stack of folded, dipping layers cut by a fault; each seed draws new layers.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    reflectivity : {"dense", "sparse"} or array of shape (n,)
        "dense" has a reflector every four samples, with Laplace amplitudes. "sparse" has one every
        fifty, of magnitude 0.2 to 1, each on a whole sample. An array is your own series, such as a
        well's, sampled at `dt` from time zero.
    n_reflectors : int, optional
        In place of the number that `reflectivity` implies.
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise``, ``target`` and ``target_scale``.

    Returns
    -------
    Bunch
        As from `make_section`, with the reflectors' ``times`` and ``amplitudes``.

    Examples
    --------
    >>> from seisest.datasets import make_layers
    >>> model = make_layers(snr=5, target_scale=1.5, random_state=0)
    >>> model.data.shape, model.dt
    ((128, 500), 0.002)
    """
    duration = checked_duration(n_traces, n_times, dt)
    rng = as_generator(random_state)
    depths, amplitudes = _draw_layers(reflectivity, n_reflectors, n_times, rng)

    # The relief is in samples, so that dips per trace do not change with the section's size.
    traces = np.arange(n_traces)
    fold = (5 + 15 * depths) * np.sin(2 * np.pi * traces / 90)
    dip = 0.15 * (traces - n_traces / 2) * min(1, 128 / n_traces)
    throw = 8 * (traces > (60 + 25 * depths) * n_traces / 128)
    times = duration * depths + dt * (fold + dip + throw)
    if isinstance(reflectivity, str) and reflectivity == "sparse":
        times = dt * np.round(times / dt)
    options |= {"frequency": frequency, "snr": snr, "random_state": rng}
    return _from_events(times, amplitudes, n_times, dt, options)


def make_spikes(
    *,
    n_traces: int = 64,
    n_times: int = 1000,
    dt: float = 0.002,
    density: float = 0.05,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """Unrelated traces of random spikes: the test for methods that cannot lean on continuity.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    density : float
        The chance that a sample holds a reflector; their amplitudes are Gaussian.
    dt, random_state, **options
        See `make_section`. The defaults are a 30 Hz Ricker wavelet and no noise.
    """
    checked_duration(n_traces, n_times, dt)
    if not 0 < check_number(density, "density") <= 1:
        raise ValueError(f"density is a share of the samples, from 0 to 1, not {density}.")
    rng = as_generator(random_state)
    shape = (n_traces, n_times + 2 * _MARGIN)
    reflectivity = rng.standard_normal(shape) * (rng.random(shape) < density)
    return make_section(reflectivity, dt=dt, margin=_MARGIN, random_state=rng, **options)


def make_wedge(
    *,
    n_traces: int = 41,
    n_times: int = 300,
    dt: float = 0.002,
    max_thickness: float = 0.04,
    amplitudes: tuple[float, float] = (1.0, -1.0),
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """A bed that thickens from nothing on the first trace to `max_thickness` on the last.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    max_thickness : float
        Two-way time in seconds.
    amplitudes : two floats
        Reflection coefficients of the top and the base.
    dt, random_state, **options
        See `make_section`. The defaults are a 30 Hz Ricker wavelet and no noise.

    Returns
    -------
    Bunch
        As from `make_section`, with ``times`` and ``amplitudes`` of the top and the base, and the
        ``thicknesses`` on each trace.
    """
    duration = checked_duration(n_traces, n_times, dt)
    thicknesses = np.linspace(0, check_number(max_thickness, "max_thickness", above=0), n_traces)
    top = np.full(n_traces, dt * round((duration - max_thickness) / (2 * dt)))
    times = _check_beds_fit(np.stack([top, top + thicknesses]), duration)
    options["random_state"] = random_state
    model = _from_events(times, np.reshape(amplitudes, (2, 1)), n_times, dt, options)
    model.thicknesses = thicknesses
    return model


def make_thin_beds(
    *,
    n_traces: int = 1,
    n_times: int = 600,
    dt: float = 0.002,
    thicknesses: Sequence[float] = (0.004, 0.006, 0.008, 0.010, 0.012, 0.014),
    amplitudes: tuple[float, float] = (1.0, 1.0),
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """Flat beds of several thicknesses, spread evenly down the trace.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section. The traces differ only in their noise.
    thicknesses : sequence of floats
        Two-way times in seconds.
    amplitudes : two floats
        Reflection coefficients of each top and base: ``(1, -1)`` gives opposite polarity.
    dt, random_state, **options
        See `make_section`. The defaults are a 30 Hz Ricker wavelet and no noise.

    Returns
    -------
    Bunch
        As from `make_section`, with the beds' ``tops`` and ``thicknesses``, and the ``times`` and
        ``amplitudes`` of all reflectors.
    """
    duration = checked_duration(n_traces, n_times, dt)
    widths = np.array([check_number(width, "thicknesses", above=0) for width in thicknesses])
    tops = dt * np.round(n_times * (1 / 6 + 0.75 * np.arange(len(widths)) / len(widths)))
    times = _check_beds_fit(np.column_stack([tops, tops + widths]).reshape(-1, 1), duration)
    coefficients = np.tile(np.reshape(amplitudes, (2, 1)), (len(widths), 1))
    options["random_state"] = random_state
    model = _from_events(times.repeat(n_traces, axis=1), coefficients, n_times, dt, options)
    model.update(tops=tops, thicknesses=widths)
    return model


def _draw_layers(
    kind: Any, count: int | None, n_times: int, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Each layer's time as a share of the record, and its amplitude, both as columns."""
    if not isinstance(kind, str):
        if np.ndim(kind) != 1 or count is not None:
            raise ValueError(
                "Your own reflectivity must be one series, without n_reflectors. For a whole "
                "section of it, use make_section."
            )
        series = as_section(kind, "reflectivity").T
        return np.arange(len(series))[:, None] / n_times, series
    check_option(kind, "reflectivity", _DENSITIES)
    if count is None:
        count = max(1, round(1.2 * _DENSITIES[kind] * n_times))
    shape = (check_count(count, "n_reflectors", at_most=limits.REFLECTORS), 1)
    depths = rng.uniform(-0.1, 1.1, shape)
    if kind == "dense":
        return depths, rng.laplace(size=shape)
    return depths, rng.uniform(0.2, 1, shape) * rng.choice([-1, 1], shape)


def checked_duration(n_traces: int, n_times: int, dt: float) -> float:
    check_size(n_traces, n_times)
    return n_times * check_number(dt, "dt", above=0)


def _check_beds_fit(times: Array, duration: float) -> Array:
    if times.min() < 0 or times.max() >= duration:
        raise ValueError(
            f"The beds do not fit in a record of {duration:g} s. Give thicknesses in seconds, or "
            "raise n_times."
        )
    return times


def _from_events(
    times: Array, amplitudes: ArrayLike, n_times: int, dt: float, options: dict[str, Any]
) -> Bunch:
    checked_duration(times.shape[1], n_times, dt)
    amplitudes = np.broadcast_to(amplitudes, times.shape).astype(np.float64)
    reflectivity = place_spikes(times / dt + _MARGIN, amplitudes, n_times + 2 * _MARGIN)
    model = make_section(reflectivity, dt=dt, margin=_MARGIN, **options)
    model.update(times=times, amplitudes=amplitudes)
    return model


def make_gas_sand(
    *,
    n_traces: int = 128,
    n_times: int = 500,
    dt: float = 0.002,
    frequency: float = 30.0,
    snr: float | None = 40.0,
    random_state: Seed = None,
) -> Bunch:
    """A gentle anticline with a bright lens at its crest, and a low-frequency shadow beneath.

    The lens is a soft bed half a period thick. The shadow is drawn, not modelled: reflections
    under the lens lose their high frequencies, and recover with depth.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    dt, frequency, snr, random_state
        See `make_section`.

    Returns
    -------
    Bunch
        ``data``, ``target`` and ``clean`` (both without noise), ``dt``; and the masks ``sand`` and
        ``shadow``.

    Examples
    --------
    >>> from seisest.datasets import make_gas_sand
    >>> model = make_gas_sand(random_state=0)
    >>> bool(abs(model.data[model.sand]).mean() > 3 * abs(model.data).mean())
    True
    """
    rng, wavelet = as_generator(random_state), ricker(frequency, dt=dt)
    duration = checked_duration(n_traces, n_times, dt)
    period = 1 / check_number(frequency, "frequency")
    position = np.linspace(-1, 1, n_traces)
    arch, lens = period * position**2, (1 - (position / 0.45) ** 4).clip(min=0)
    top = _TOP * duration + arch
    depths = rng.uniform(-0.1, 1.1, (max(1, round(3 * duration / period)), 1)) * duration
    layers, strengths = depths + arch, rng.uniform(-1, 1, depths.shape)
    below = (layers - top - period / 2) / (_SHADOW_PERIODS * period)
    shade = lens * np.interp(below, [0, 0.01, 1, 1.5], [0, 1, 1, 0])

    def reflect(times: Array, amplitudes: Array, loss: float) -> Array:
        spikes = make_events(
            times=times, amplitudes=amplitudes, n_times=n_times, dt=dt, wavelet=wavelet, snr=None
        )
        losses = np.full(n_times, loss * period / dt)
        return convolve_attenuated(spikes.reflectivity, wavelet, losses, dispersion=False)

    clean = reflect(layers, strengths * (1 - shade), 0)
    clean += reflect(layers, _SHADOW_GAIN * strengths * shade, _LOSS)
    clean += reflect(top + np.array([[0], [period / 2]]), _BRIGHTNESS * np.outer([-1, 1], lens), 0)
    under = (dt * np.arange(n_times) - top[:, None]) / period
    return Bunch(
        data=add_noise(clean, snr, random_state=rng),
        target=clean,
        clean=clean.copy(),
        target_kind="clean",
        dt=dt,
        sand=(lens[:, None] > 0.5) & (under >= -0.25) & (under <= 0.75),
        shadow=(lens[:, None] > 0.9) & (under >= 3) & (under <= _SHADOW_PERIODS),
    )


def make_impedance_line(
    *,
    n_traces: int = 160,
    n_times: int = 400,
    dt: float = 0.004,
    frequency: float = 25.0,
    phase: float = 30.0,
    snr: float | None = 10.0,
    random_state: Seed = None,
) -> Bunch:
    """Folded thin beds that change along the line, cut by two faults, with a well at a quarter.

    Parameters
    ----------
    n_traces, n_times : int
        Shape of the section.
    phase : float
        Of the Ricker wavelet, in degrees.
    dt, frequency, snr, random_state
        See `make_section`. The noise lies in the signal's band.

    Returns
    -------
    Bunch
        ``data`` and ``dt``; ``clean``, without noise; ``target``, the impedance; the ``well``, and
        its ``trace``.
    """
    rng, duration = as_generator(random_state), checked_duration(n_traces, n_times, dt)
    peak = check_number(frequency, "frequency", above=0, at_most=NYQUIST / dt / 2) * dt
    times, place = np.arange(n_times * _FINE) / _FINE, np.linspace(0, 1, n_traces)[:, None]
    # The age of the rock at each cell, in samples.
    fold = np.sin(n_traces * place / 33 + rng.uniform(0, 2 * np.pi)) * (0.4 + times / n_times)
    age = times + 0.15 * n_times + 1.4 / peak * fold
    for position, lean, throw in (0.42, 0.06, 0.75), (0.78, -0.05, -0.43):
        is_beyond = n_traces * (place - position) > lean * (times - n_times / 2)
        age = age + throw / peak * is_beyond

    log = np.log(_TOP_IMPEDANCE) + 0.3 * dt * age + _thin_beds(age, rng)
    for _ in range(4):
        share = gaussian_filter1d(rng.standard_normal(n_traces + 100), 12)[:n_traces, None]
        log += 0.2 * share / np.sqrt(np.mean(share**2)) * _thin_beds(age, rng)

    cycles = fft.rfftfreq(2 * log.shape[1], 1 / _FINE)
    anti_alias = np.interp(cycles, [0.8 * NYQUIST, 0.96 * NYQUIST], [1, 0])
    spectra = anti_alias * fft.rfft(np.hstack([log, log[:, ::-1]]))
    wavelet = (cycles / peak) ** 2 * np.exp(1 - (cycles / peak) ** 2 + 1j * np.radians(phase))
    sampled = np.s_[:, : log.shape[1] : _FINE]
    clean = fft.irfft(spectra * 1j * np.pi * cycles * wavelet)[sampled]

    trace = n_traces // 4
    depth = _VELOCITY / 2 * dt * times
    checkshots = np.array([[0, 0], [_VELOCITY / 2 * duration, duration]])
    well = Well(
        depth, np.full(len(depth), 1 / _VELOCITY), np.exp(log[trace]) / _VELOCITY, checkshots
    )
    return Bunch(
        data=add_noise(clean, snr, noise="bandlimited", random_state=rng),
        clean=clean,
        target=np.exp(fft.irfft(spectra)[sampled]),
        target_kind="impedance",
        dt=dt,
        well=well,
        trace=trace,
    )


def _thin_beds(age: Array, rng: np.random.Generator) -> Array:
    """A random logarithm of impedance, as a function of age."""
    count = 2 * age.shape[1]
    steps = rng.laplace(size=count) * rng.uniform(size=count) ** 2
    # Below this frequency, in cycles per sample, the impedance does not wander further.
    corner = 0.008
    cycles = fft.rfftfreq(count, 1 / _FINE)
    shape = np.hypot(cycles, corner) ** (_BLUENESS / 2) / (1j * cycles + corner)
    series = fft.irfft(fft.rfft(steps) * shape)
    return np.interp(_FINE * age, np.arange(count), 0.1 * series / series.std())
