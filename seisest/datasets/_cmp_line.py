"""A line of CMP gathers."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_count, check_size
from seisest.datasets._gathers import checked_offsets
from seisest.datasets._models import make_events, make_layers
from seisest.io import Section


def make_cmp_line(
    *,
    n_gathers: int = 24,
    offsets: ArrayLike | None = None,
    n_times: int = 500,
    dt: float = 0.004,
    frequency: float = 25.0,
    snr: float | None = -5.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """CMP gathers over the layers of `make_layers`, whose target is their clean stack.

    The velocity rises from about 2000 to 3000 m/s, with a wiggle that drifts along the line. The
    target is what zero offset would record, so NMO stretch counts as an error too.

    Parameters
    ----------
    n_gathers, n_times : int
    offsets : array of shape (fold,), optional
        Of each gather, rounded to whole metres. By default 24 of them, from 50 to 1200 m.
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise`` and ``target_scale``.

    Returns
    -------
    Bunch
        ``data`` and ``clean`` are Sections with ``CDP`` and ``offset`` headers. ``target`` and the
        true ``velocities`` have shape ``(n_gathers, n_times)``.

    Examples
    --------
    >>> from seisest.datasets import make_cmp_line
    >>> line = make_cmp_line(n_gathers=3, random_state=0)
    >>> line.data.shape, line.target.shape
    ((72, 500), (3, 500))
    """
    rng = as_generator(random_state)
    spread = checked_offsets(50 * np.arange(1, 25) if offsets is None else offsets).round()
    check_size(check_count(n_gathers, "n_gathers") * len(spread), n_times)
    options |= {"n_times": n_times, "dt": dt, "frequency": frequency, "random_state": rng}
    stack = make_layers(n_traces=n_gathers, snr=None, **options)
    # Any moveout takes the last sample beyond the record, so no stack holds it.
    stack.target[:, -1] = 0
    phases = rng.random() + np.arange(n_gathers) / 200

    def velocity(times: np.ndarray) -> np.ndarray:
        """`times` have a column for each gather."""
        shares = times / (n_times * dt)
        return 2000 + 1000 * shares + 70 * np.sin(2 * np.pi * (2 * shares + phases))

    arrivals = np.hypot(stack.times[..., None], spread / velocity(stack.times)[..., None])
    is_recorded = stack.times > 0
    amplitudes = (stack.amplitudes * is_recorded).repeat(len(spread), axis=1)
    times = arrivals.reshape(amplitudes.shape)
    gathers = make_events(times=times, amplitudes=amplitudes, snr=snr, **options)
    cdps, distances = np.meshgrid(np.arange(1, n_gathers + 1), spread.astype(int), indexing="ij")
    headers = pd.DataFrame({"CDP": cdps.ravel(), "offset": distances.ravel()})
    data, clean = (Section(x, dt, headers=headers.copy()) for x in (gathers.data, gathers.clean))
    truth = {"target": stack.target, "velocities": velocity(dt * np.arange(n_times)[:, None]).T}
    return Bunch(data=data, clean=clean, target_kind=stack.target_kind, dt=dt, **truth)
