"""Random stacks with varied geology."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from seisest._utils.validation import Seed, as_generator, check_count, check_size
from seisest.datasets._earth import Earth
from seisest.datasets._section import make_stack

# Samples of earth above and below the record, whose reflections reach into it.
_MARGIN = 24


def make_geology(
    *,
    n_traces: int | tuple[int, int] = 128,
    n_times: int = 256,
    dt: float = 0.004,
    frequency: float = 35.0,
    snr: float | None = 0.0,
    random_state: Seed = None,
    **options: Any,
) -> Bunch:
    """A line or cube of another earth for each seed.

    It draws folds, faults, flexures, unconformities, channels, beds that come and go, crossing
    events and diffractions. `LearnedDenoiser` was trained on this geology, so a comparison on it
    favours that method.

    Parameters
    ----------
    n_traces : int, or (n_inlines, n_crosslines) for a cube
    n_times : int
    dt, frequency, snr, random_state, **options
        See `make_section`, also for ``wavelet``, ``q``, ``noise``, ``target`` and ``target_scale``.

    Returns
    -------
    Bunch
        As from `make_section`.

    Examples
    --------
    >>> from seisest.datasets import make_geology
    >>> make_geology(n_traces=(20, 30), noise="footprint", snr=15, random_state=0).data.shape
    (20, 30, 256)
    """
    grid = tuple(check_count(n, "n_traces") for n in np.ravel(np.array(n_traces, object)))
    if len(grid) not in (1, 2):
        raise ValueError(f"n_traces must be one number, or two for a cube, not {n_traces!r}.")
    check_size(int(np.prod(grid)), n_times)
    rng = as_generator(random_state)
    reflectivity = Earth(rng, grid, n_times + 2 * _MARGIN).reflectivity().astype(np.float64)
    options |= {"frequency": frequency, "snr": snr, "random_state": rng}
    return make_stack(reflectivity, dt=dt, margin=_MARGIN, **options)
