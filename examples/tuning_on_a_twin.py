"""
Tuning without a truth
======================

Choose the method, the order of the steps and the parameters for a section whose truth is unknown.
The two choices matter more than the parameters.
"""

from sklearn.base import BaseEstimator, clone
from sklearn.pipeline import Pipeline, make_pipeline

from seisest import (
    AutoTuner,
    FXDecon,
    GoDecDenoiser,
    LearnedDenoiser,
    ScaleFilter,
    datasets,
    metrics,
    plotting,
)

# This stands in for field data. The tuners never see its target.
size = {"n_traces": 64, "n_times": 250}
field = datasets.make_layers(**size, snr=5, target_scale=1.5, random_state=0)


def best_of(*candidates: BaseEstimator) -> BaseEstimator:
    """With one trial for each, the candidates run as they are given."""
    slot, choices = Pipeline([("slot", candidates[0])]), {"slot": list(candidates)}
    tuner = AutoTuner(slot, choices, n_trials=len(candidates), random_state=0)
    return tuner.fit(field.data).best_estimator_["slot"]


sharpen = ScaleFilter(1.5)
denoise = best_of(FXDecon(), GoDecDenoiser(), LearnedDenoiser())
chain = best_of(make_pipeline(sharpen, denoise), make_pipeline(denoise, sharpen))
tuner = AutoTuner(chain, n_trials=10, random_state=0).fit(field.data)

stages = {
    "A first guess": make_pipeline(sharpen, FXDecon()),
    "With the best denoiser": make_pipeline(sharpen, denoise),
    "In the best order": chain,
    "With tuned parameters": tuner.best_estimator_,
}
for name, pipeline in stages.items():
    print(f"{name}: {metrics.snr(field.target, clone(pipeline).fit_transform(field.data)):.1f} dB")
plotting.plot_twin(field.data, tuner.twin_).savefig("tuning_on_a_twin.png")
