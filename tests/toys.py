"""Transformers and data sets as a user might write them, with results known in closed form."""

import os
import time
from pathlib import Path

import numpy as np
from optuna.distributions import FloatDistribution
from scipy.ndimage import uniform_filter1d
from sklearn.base import BaseEstimator, TransformerMixin


def make_doubling(random_state=0, snr=20):
    """The target is twice the data, so the best gain is 2."""
    signal, noise = np.random.default_rng(random_state).standard_normal((2, 8, 50))
    return signal + noise * 10 ** (-snr / 20), 2 * signal


class Toy(TransformerMixin, BaseEstimator):
    def fit(self, X, y=None):
        self.is_fitted_ = True
        return self


class Gain(Toy):
    def __init__(self, gain=1.0):
        self.gain = gain

    def search_space(self):
        return {"gain": FloatDistribution(0.1, 4)}

    def transform(self, X):
        return self.gain * X


class InPlaceGain(Gain):
    def transform(self, X):
        X *= self.gain
        return X


class FragileGain(Gain):
    def transform(self, X):
        if self.gain > 3:
            raise ArithmeticError(f"too much gain: {self.gain}")
        return self.gain * X


class LoggedGain(Gain):
    """Appends its process's number to a file each time that it is fitted."""

    def __init__(self, gain=1.0, log=None, pause=0.0, interrupt_at=None):
        self.gain, self.log, self.pause, self.interrupt_at = gain, log, pause, interrupt_at

    def fit(self, X, y=None):
        with Path(self.log).open("a") as file:
            file.write(f"{os.getpid()}\n")
        if len(Path(self.log).read_text().split()) == self.interrupt_at:
            raise KeyboardInterrupt
        time.sleep(self.pause)
        return super().fit(X)


class SlowGain(Gain):
    overlap_traces = 0

    def transform(self, X):
        time.sleep(0.05)
        return self.gain * X


class GainFromFile(Toy):
    overlap_traces = 0

    def __init__(self, path=None):
        self.path = path

    def transform(self, X):
        return float(Path(self.path).read_text()) * X


class TraceMix(Toy):
    def transform(self, X):
        return uniform_filter1d(X, 5, axis=0)


class Crash(Toy):
    overlap_traces = 0

    def transform(self, X):
        os._exit(1)
