"""The parts with metrics of their own, which a quick run skips."""

from seisest import compare, datasets
from seisest.suites import _parts as parts


def scores_on(part, case):
    """The rows of the input and of the method."""
    cases = {case: part.cases[case]}
    results = compare(part.untuned, cases, metrics=part.metrics, n_repeats=1, random_state=0)
    return results.itertuples()


def test_interpolation_is_scored_on_the_dead_traces_alone():
    model = datasets.make_layers(n_traces=32, n_times=200, snr=20, random_state=0)
    before, after = scores_on(parts.interpolation("line", lambda: model), "line, 30 % dead")
    assert before.masked_snr == 0
    assert after.masked_snr > 8


def test_inverse_q_reports_the_error_of_its_q():
    before, after = scores_on(parts.inverse_q(dispersion=True), "ungained, Q 100, with dispersion")
    assert after.scaled_snr > before.scaled_snr + 4
    assert 0 < after.q_error < 20


def test_demultiple_is_scored_with_its_own_picks_and_with_the_truth():
    before, after = scores_on(parts.demultiple(), "multiples of 0.9 s")
    assert min(after.masked_snr, after.given_velocities) > before.masked_snr + 10
    assert after.masked_snr != after.given_velocities
