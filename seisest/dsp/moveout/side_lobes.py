"""How much of one event's coherence shows at other velocities, which uneven offsets raise."""

from dataclasses import dataclass

import numpy as np

from seisest.dsp import Array

# The frequencies that stand for a wavelet, over its dominant one.
_FREQUENCIES = np.linspace(0.6, 1.4, 5, dtype=np.float32)


@dataclass(frozen=True)
class Spread:
    delays: Array
    """Each live trace's offset over the spectrum's slowest velocity, in periods."""

    def side_lobes(self, times: Array, events: Array, trials: Array) -> Array:
        """The share of an event's semblance that is found at a trial velocity.

        Times are in periods, and velocities are logarithms of multiples of the slowest.
        """
        times = times[:, None]
        true, tried = (np.hypot(times, np.outer(np.exp(-v), self.delays)) for v in (events, trials))
        phases = np.multiply.outer(_FREQUENCIES, (2 * np.pi * (true - tried)).astype(np.float32))
        powers = sum(wave(phases).sum(axis=-1) ** 2 for wave in (np.cos, np.sin))
        return np.mean(powers, axis=0) / max(len(self.delays), 1) ** 2
