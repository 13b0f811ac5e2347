"""How each estimator's time and memory grow with eight times the traces, or the samples."""

import warnings
from functools import partial
from measuring import best_times, peak_megabytes, show
from typing import Any

import numpy as np

import seisest as se
from seisest import datasets, deconvolution, denoising, resolution

FREQUENCIES = np.arange(5, 80, 2)
ESTIMATORS = {
    **{
        name: getattr(se, name)()
        for name in denoising.__all__ + resolution.__all__ + deconvolution.__all__
    },
    "GoDec, stft": se.GoDecDenoiser(domain="stft"),
    "GoDec, sst": se.GoDecDenoiser(domain="sst"),
    "Wavelet, pca": se.WaveletDenoiser("pca"),
    "MultiscaleSemblance": se.MultiscaleSemblance(
        offsets=3.0, dt=0.002, velocity_range=(1500, 4000)
    ),
    "NMOCorrection": se.NMOCorrection(2500, offsets=3.0, dt=0.002),
    "OptimizedSTransform": se.OptimizedSTransform(dt=0.002, frequencies=FREQUENCIES),
    "SpectralAttribute": se.SpectralAttribute("c80"),
    "SynchrosqueezedTransform": se.SynchrosqueezedTransform(n_frequencies=64),
}
SHAPES = (48, 1000), (384, 1000), (48, 8000)


def growth(name: str, sections: list[np.ndarray]) -> dict[str, Any]:
    works = [partial(ESTIMATORS[name].fit_transform, section) for section in sections]
    times, peaks = best_times(*works, seconds=0.5), [peak_megabytes(work) for work in works]
    return {
        "Estimator": name,
        "ms per trace of 1000 samples": 1e3 * times[1] / SHAPES[1][0],
        "8 x traces: time": times[1] / times[0],
        "memory": peaks[1] / peaks[0],
        "8 x samples: time": times[2] / times[0],
        "memory ": peaks[2] / peaks[0],
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    models = (
        datasets.make_layers(n_traces=n, n_times=m, snr=10, random_state=0) for n, m in SHAPES
    )
    sections = [model.data.astype(np.float32) for model in models]
    show([growth(name, sections) for name in ESTIMATORS])
