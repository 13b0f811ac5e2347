"""
Benchmark your own method
=========================

From a plain function to a LaTeX table, significance tests and a figure. Every method is tuned with
the same budget. If you stop the script and run it again, it goes on from ``results.csv``.
"""

from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter

from seisest import (
    FunctionStep,
    FXDecon,
    GoDecDenoiser,
    compare,
    datasets,
    format_table,
    plotting,
    significance,
)


def blur(X: np.ndarray, traces: float = 1.0, samples: float = 1.0) -> np.ndarray:
    return gaussian_filter(X, (traces, samples))


mine = FunctionStep(blur, {"traces": (0.1, 5.0), "samples": (0.1, 3.0)})
methods = [mine, FXDecon(), GoDecDenoiser()]
cases = {"layers": partial(datasets.make_layers, n_traces=48, n_times=250)}

results = compare(methods, cases, snr=[-5, 5, 15], tune=10, storage="results.csv", random_state=0)

print(format_table(results, "latex", metric="snr", columns="input_snr", baseline="GoDecDenoiser"))
print(format_table(significance(results, "GoDecDenoiser")))
plotting.plot_methods(results, methods, cases, input_snr=5).savefig("benchmark_your_method.png")
