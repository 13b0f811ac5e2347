"""
Your own estimator
==================

Score a transformer of your own beside ours, all tuned with the same budget.
"""

from functools import partial
from typing import Self

import numpy as np
from optuna.distributions import FloatDistribution
from scipy.ndimage import gaussian_filter
from sklearn.base import BaseEstimator, TransformerMixin

from seisest import FXDecon, GoDecDenoiser, compare, datasets, format_table, plotting


class Blur(TransformerMixin, BaseEstimator):
    def __init__(self, traces: float = 1.0, samples: float = 1.0) -> None:
        self.traces = traces
        self.samples = samples

    def search_space(self) -> dict[str, FloatDistribution]:
        return {"traces": FloatDistribution(0.1, 5), "samples": FloatDistribution(0.1, 3)}

    def fit(self, X: np.ndarray, y: object = None) -> Self:
        return self

    def transform(self, X: np.ndarray) -> np.ndarray:
        return gaussian_filter(X, (self.traces, self.samples))


layers = {"layers": partial(datasets.make_layers, n_traces=32, n_times=250)}
methods = [Blur(), FXDecon(), GoDecDenoiser()]
results = compare(methods, layers, snr=[-5, 5, 15], tune=10, n_repeats=3, random_state=0)

print(format_table(results))
plotting.plot_sweep(results).savefig("your_own_estimator.png")
