"""A gas sand and the shadow beneath it."""

import numpy as np
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_number
from seisest.datasets._models import checked_duration, make_events
from seisest.datasets._noise import add_noise
from seisest.datasets._wavelets import ricker
from seisest.dsp import Array
from seisest.dsp.inversion.attenuation import convolve_attenuated

_TOP = 0.45
_BRIGHTNESS = 4.0
# The sand's two-way time over its Q, in periods.
_LOSS = 0.8
_SHADOW_PERIODS = 6
# Reflections in the shadow are this many times stronger, which leaves the low frequencies bright.
_SHADOW_GAIN = 7.0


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
