import pytest
from sklearn.utils.estimator_checks import parametrize_with_checks

from seisest import AutoTuner, BandpassFilter, Stack, TraceInterpolator
from tests.estimators import ESTIMATORS, MIXES_TRACES

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# The checks are of the interface, which a class's modes share, so each class has only its first.
CHECKED = {}
for name, estimator in ESTIMATORS.items():
    if type(estimator) not in map(type, CHECKED.values()):
        CHECKED[name] = estimator
CHECKED["interpolator"] = TraceInterpolator()
CHECKED["stack"] = Stack()
CHECKED["tuner"] = AutoTuner(BandpassFilter(), n_trials=2, random_state=0)


def declared_failures(estimator):
    name = next(name for name in CHECKED if type(CHECKED[name]) is type(estimator))
    failures = {}
    # The checks' few traces are too thin a gather for the demultiple or the roll filter to change.
    if name in MIXES_TRACES - {"radon", "roll"}:
        failures["check_methods_subset_invariance"] = "A trace's result depends on its neighbours."
        failures["check_methods_sample_order_invariance"] = "The traces' order says who they are."
    if name == "semblance":
        for check in "check_transformer_general", "check_transformer_data_not_an_array":
            failures[check] = "The output has a row per velocity, not per trace."
    if name == "stack":
        for check in "transformer_general", "transformer_data_not_an_array":
            failures[f"check_{check}"] = "The output has a row per gather, not per trace."
        for check in "fit_score_takes_y", "pipeline_consistency":
            failures[f"check_{check}"] = "The target has a row per gather, not per trace."
        for check in "subset", "sample_order":
            failures[f"check_methods_{check}_invariance"] = "The output has a row per gather."
    return failures


@parametrize_with_checks(list(CHECKED.values()), expected_failed_checks=declared_failures)
def test_sklearn_accepts(estimator, check):
    check(estimator)
