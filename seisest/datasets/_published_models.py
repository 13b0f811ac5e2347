"""Two models that papers on denoising use, as sections without noise."""

import numpy as np

from seisest.datasets import _public_files as files
from seisest.datasets._section import make_section
from seisest.io import Section

_DT = 0.004


def fetch_sigmoid() -> Section:
    """Claerbout's synthetic with folds, a fault and an unconformity: 256 traces of 200 samples.

    The file states no sample interval, so it has the 4 ms that is usual for this model.

    Credit: Madagascar's ``sfsigmoid``, from PyLops' test data (LGPL-3). See `fetch_usgs_line` for
    where it is kept.
    """
    with np.load(files.SIGMOID.fetch()) as arrays:
        return Section(arrays["sigmoid"], _DT)


def fetch_poststack_model(frequency: float = 25.0) -> Section:
    """The section of a layered impedance model with a salt wedge: 800 traces of 550 samples.

    Each step in depth is taken as 4 ms. The reflectivity is convolved with a Ricker wavelet whose
    peak is at `frequency`, in hertz.

    Credit: PyLops' test data (LGPL-3). See `fetch_usgs_line` for where it is kept.
    """
    with np.load(files.POSTSTACK_MODEL.fetch()) as arrays:
        logarithm = np.log(arrays["model"].T.astype(float))
    reflectivity = np.diff(logarithm, prepend=logarithm[:, :1]) / 2
    return Section(make_section(reflectivity, dt=_DT, frequency=frequency).clean, _DT)
