"""
Default against tuned
=====================

Tune the regularisation, the scale or the rank of the five main estimators. The defaults come from
the data, and tuning often adds little. These cases are far from the usual, so it has room to gain.
"""

from functools import partial

import matplotlib.pyplot as plt
import pandas as pd

import seisest as se
from seisest import datasets

spikes = partial(datasets.make_spikes, n_traces=16, n_times=400)
layers = partial(datasets.make_layers, n_traces=24, n_times=300)
sparse = partial(layers, reflectivity="sparse", snr=-2, target="reflectivity")
far_gather = partial(datasets.make_cmp_gather, offsets=list(range(1300, 3300, 100)), snr=0)

searches = [
    # Without noise, the filter needs far less regularisation.
    (se.ScaleFilter(2), ["alpha"], partial(spikes, target_scale=2), "snr"),
    # The wanted wavelet is only a little shorter than the data's.
    (se.GaborScaleFilter(), ["scale", "alpha"], partial(spikes, q=50, target_scale=1.3), "snr"),
    # In strong noise, sparse beds gain from the continuity that beta asks for.
    (se.PhaseRetrievalDeconv(), ["alpha", "beta"], sparse, "reflectivity_correlation"),
    # Noise that neighbours share passes for signal, so the automatic rank is too high.
    (se.GoDecDenoiser(), ["rank", "alpha"], partial(layers, noise="migrated", snr=3), "snr"),
    # Without near offsets, the usual stretch mute removes the shallow reflections.
    (se.MultiscaleSemblance(), ["max_stretch", "n_periods"], far_gather, "velocity_error"),
]

rows = {}
figure, axes = plt.subplots(1, 5, figsize=(15, 3), layout="constrained")
for ax, (estimator, names, case, metric) in zip(axes, searches, strict=True):
    space = {name: se.search_space(estimator)[name] for name in names}
    tuner = se.AutoTuner(estimator, space, scoring=metric, n_trials=12, random_state=0).fit(case)
    name = type(estimator).__name__
    rows[name] = metric, abs(tuner.default_score_), abs(tuner.validation_score_), ", ".join(names)
    se.plotting.plot_history(tuner, ax=ax).set_title(name)

# Both scores are from a realisation that the search did not see.
columns = ["metric", "default", "tuned", "parameters"]
print(se.format_table(pd.DataFrame.from_dict(rows, "index", columns=columns)))
figure.savefig("default_against_tuned.png")
