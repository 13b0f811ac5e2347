"""How each estimator's time and memory grow with ten times the traces, or the samples."""

import sys
import warnings
from functools import partial
from measuring import best_times, peak_megabytes, show
from typing import Any

import numpy as np
from sklearn.base import clone

import seisest as se
from seisest import datasets, deconvolution, denoising, resolution

# A gather's length in metres, whatever its number of traces.
SPREAD = 600
FREQUENCIES = np.arange(5, 80, 2)
ESTIMATORS = {
    **{
        name: getattr(se, name)()
        for name in denoising.__all__ + resolution.__all__ + deconvolution.__all__
        if name != "WellTie"
    },
    "PhaseRetrievalDeconv": se.PhaseRetrievalDeconv(mode="dense"),
    "PhaseRetrieval, sparse": se.PhaseRetrievalDeconv(mode="sparse"),
    "GoDec, fk": se.GoDecDenoiser(domain="fk"),
    "GoDec, stft": se.GoDecDenoiser(domain="stft"),
    "GoDec, sst": se.GoDecDenoiser(domain="sst"),
    "Wavelet, pca": se.WaveletDenoiser("pca"),
    "MultiscaleSemblance": se.MultiscaleSemblance(dt=0.002, velocity_range=(1500, 4000)),
    "NMOCorrection": se.NMOCorrection(2500, dt=0.002),
    "RadonDemultiple": se.RadonDemultiple(2500, dt=0.002),
    "GroundRollFilter": se.GroundRollFilter(2500, dt=0.002, has_roll=True),
    "MoveoutCorrected": se.MoveoutCorrected(se.GoDecDenoiser(), 2500, dt=0.002),
    "OptimizedSTransform": se.OptimizedSTransform(dt=0.002, frequencies=FREQUENCIES),
    "SpectralAttribute": se.SpectralAttribute("c80"),
    "SynchrosqueezedTransform": se.SynchrosqueezedTransform(n_frequencies=64),
}
# The base size, ten times the traces, ten times the samples; and a cube with ten times the traces.
LINES = (64, 600), (640, 600), (64, 6000)
CUBES = (16, 20, 150), (50, 64, 150)


def growth(name: str, lines: list[np.ndarray], cubes: list[np.ndarray]) -> dict[str, Any]:
    estimator = ESTIMATORS[name]
    takes_cubes = "offsets" not in estimator.get_params()
    if takes_cubes:
        works = [partial(estimator.fit_transform, x) for x in lines + cubes]
    else:
        spread = (clone(estimator).set_params(offsets=SPREAD / len(x)) for x in lines)
        works = [partial(e.fit_transform, x) for e, x in zip(spread, lines, strict=True)]
    times = best_times(*works, seconds=0)
    peaks = [peak_megabytes(work) for work in works]

    row = {"Estimator": name, "Seconds for a million samples": 1e6 * times[1] / lines[1].size}
    pairs = {"traces": (1, 0), "samples": (2, 0), "cube": (4, 3)}
    for quantity, values in ("Time", times), ("Memory", peaks):
        for axis, (large, small) in pairs.items():
            is_measured = large < len(values)
            row[f"{quantity}: {axis}"] = (
                f"{values[large] / values[small]:.1f}" if is_measured else ""
            )
    return row


def with_dead_traces(data: np.ndarray) -> np.ndarray:
    """One in fifty, so that the interpolator has work."""
    alive = np.arange(data[..., 0].size).reshape(*data.shape[:-1], 1) % 50 != 20
    return (data * alive).astype(np.float32)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    case = {"snr": 10, "dt": 0.002, "random_state": 0}
    lines = [datasets.make_layers(n_traces=n, n_times=m, **case).data for n, m in LINES]
    cubes = [
        datasets.make_cube(n_inlines=n, n_crosslines=m, n_times=k, **case).data for n, m, k in CUBES
    ]
    inputs = [list(map(with_dead_traces, arrays)) for arrays in (lines, cubes)]
    names = [name for name in ESTIMATORS if not sys.argv[1:] or name in sys.argv[1:]]
    show([growth(name, *inputs) for name in names], "growth")
