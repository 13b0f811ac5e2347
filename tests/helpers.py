"""What several test files share. Defaults were chosen on seeds from 100 up, never on these."""

import numpy as np
from sklearn.base import clone

from seisest import metrics

SEEDS = range(5)


def mean_score(estimator, make_model, seeds=SEEDS):
    models = (make_model(random_state=seed) for seed in seeds)
    return np.mean([clone(estimator).fit(m.data).score(m.data, m.target) for m in models])


def peak_frequency(section, dt):
    power = (np.abs(np.fft.rfft(np.atleast_2d(section), 8192)) ** 2).mean(axis=0)
    return np.fft.rfftfreq(8192, dt)[power.argmax()]


def thinnest_bed(section, beds):
    truth = {key: beds[key] for key in ("tops", "thicknesses", "amplitudes", "dt")}
    return metrics.thinnest_bed(section, **truth)
