"""
Tuning on a twin
================

Tune for a section whose truth is unknown, on synthetics that resemble it.
"""

from sklearn.base import clone

from seisest import AutoTuner, SSADenoiser, datasets, metrics, plotting

# This stands in for field data. The tuner never sees its target.
field = datasets.make_events(snr=0, random_state=0)
tuner = AutoTuner(SSADenoiser(), n_trials=30, random_state=0).fit(field.data)

print(f"On an unseen twin: {tuner.default_score_:.1f} -> {tuner.validation_score_:.1f} dB")
outputs = (clone(e).fit_transform(field.data) for e in (tuner.estimator, tuner.best_estimator_))
print(
    "On the section: {:.1f} -> {:.1f} dB".format(*(metrics.snr(field.target, x) for x in outputs))
)
plotting.plot_twin(field.data, tuner.twin_).savefig("tuning_on_a_twin.png")
