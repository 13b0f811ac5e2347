"""The data that the stored files were made from.

A study knows its data by a fingerprint, so these are whole numbers, the same on any machine.
"""

import numpy as np

DT = 0.002


def _two_events(frequency):
    times = DT * np.arange(160)
    arrivals = np.array([0.1 + 0.001 * np.arange(24), np.full(24, 0.22)])
    argument = (np.pi * frequency * (times - arrivals[..., None])) ** 2
    return np.round(1000 * ((1 - 2 * argument) * np.exp(-argument)).sum(axis=0)) + 0.0


TARGET = _two_events(45)
SECTION = _two_events(30) + np.random.RandomState(0).randint(-200, 200, TARGET.shape)
