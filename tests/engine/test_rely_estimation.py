import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import xlogy

from benchmarks.rely_studies import STUDIES
from srgm_engine import FailureCounts
from srgm_engine.rely import Parameters, running_estimates, solve, solve_many
from srgm_engine.rely.corrections import correction_rates, open_defects
from srgm_engine.simulation import report_counts, simulate

CRITERIA = ("increments", "cumulative", "likelihood")
UNEQUAL = np.random.default_rng(0).uniform(0.5, 3, 50)


def noiseless(model, widths):
    detections, corrections = (np.diff(x, prepend=0).round() for x in model.expected(widths))
    return FailureCounts(np.cumsum(widths), detections, corrections)


def noisy(versions=40, seed=0):
    return report_counts(Parameters(0.8, 0.1, 0.03, 300), np.full(versions, 1.5), np.random.default_rng(seed))


@pytest.mark.parametrize("criterion", CRITERIA)
def test_every_criterion_recovers_the_parameters_from_unequal_intervals(criterion):
    truth = Parameters(0.7, 0.1, 0.02, 2e7)
    found = solve(noiseless(truth, UNEQUAL), criterion, alpha=0.7)
    assert vars(found.parameters) == pytest.approx(vars(truth), rel=1e-3)
    assert found.remaining_faults == pytest.approx(truth.remaining(UNEQUAL)[-1], rel=1e-3)
    assert not found.from_fixes


@pytest.mark.parametrize("criterion", CRITERIA)
def test_observed_fixes_give_alpha_and_beta(criterion):
    truth = Parameters(0.35, 0.2, 0.02, 2e7)
    found = solve(noiseless(truth, UNEQUAL), criterion)
    assert vars(found.parameters) == pytest.approx(vars(truth), rel=1e-3)
    assert found.from_fixes


@pytest.mark.parametrize("study", STUDIES, ids=["1", "2", "3", "4"])
def test_the_reports_studies_find_the_remaining_faults_within_half_a_deviation(study):
    estimates = study.estimates("increments", runs=150)
    assert abs(estimates.mean() - study.remaining) < estimates.std() / 2 < study.remaining / 2


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("criterion", ["cumulative", "likelihood"])
def test_a_general_optimiser_finds_nothing_better(criterion, seed):
    data = noisy(seed=seed)

    def loss(model):
        mean = model.expected(data.widths)[0]
        if criterion == "cumulative":
            return np.sum((mean - data.cumulative) ** 2)
        return mean[-1] - xlogy(data.counts, np.diff(mean, prepend=0) + 1e-300).sum()

    rivals = [
        minimize(lambda x: loss(Parameters(0.8, *np.exp(x))), np.log([beta, 0.03, 300]), method="Nelder-Mead")
        for beta in (1e-3, 0.03, 0.5)
    ]
    assert loss(solve(data, criterion).parameters) <= min(rival.fun for rival in rivals) + 1e-4


def test_the_reports_estimator_leaves_prompt_fixes_when_the_data_clearly_reject_them():
    data = noiseless(Parameters(0.3, 0.004, 0.1, 1e6), np.ones(80))
    assert solve(data, alpha=0.3).parameters.beta == pytest.approx(0.004, rel=0.02)


def test_a_batch_of_mixed_data_gives_the_same_as_one_by_one():
    with_fixes = noiseless(Parameters(0.5, 0.2, 0.03, 900), UNEQUAL)
    datasets = [noisy(12), with_fixes, noisy(70), with_fixes.head(30)]
    for data, found in zip(datasets, solve_many(datasets), strict=True):
        assert found.remaining_faults == pytest.approx(solve(data).remaining_faults, rel=1e-3)


def test_a_rising_rate_puts_no_number_on_the_remaining_faults():
    found = solve(FailureCounts(range(1, 11), range(1, 11)))
    assert np.isnan(found.remaining_faults)
    assert found.mttf == pytest.approx(10 / 55)
    assert "constant rate" in found.limits[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((noisy(), "median"), "criterion"),
        ((noisy(), "increments", 1.2), "alpha"),
        ((FailureCounts([1, 2, 3], [0, 0, 0]),), "at least one failure"),
    ],
)
def test_wrong_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        solve(*arguments)


@pytest.mark.parametrize(
    ("counts", "fixes", "alpha", "beta"),
    [
        ([4, 2, 6], [4, 2, 6], 1, 0),
        ([4, 2, 6], [0, 0, 0], 0, 0),
        ([8, 0, 0], [0, 4, 2], 0, 0.5),
        ([0, 0, 8], [0, 0, 2], 0.25, 0),
    ],
)
def test_fix_rates_at_their_limits(counts, fixes, alpha, beta):
    assert correction_rates(FailureCounts([1, 2, 3], counts, fixes)) == pytest.approx((alpha, beta), abs=1e-9)


def test_fixes_of_defects_never_found_do_not_make_the_backlog_negative():
    assert open_defects(FailureCounts([1, 2, 3], [1, 0, 4], [3, 1, 1])).tolist() == [0, 0, 0, 3]


def test_a_running_estimate_uses_only_the_versions_before_it():
    data = noisy()
    running = running_estimates(data)
    assert np.array_equal(running.time, data.times[4:])
    for n in (20, 40):
        alone = solve(data.head(n))
        assert running.remaining_faults[n - 5] == pytest.approx(alone.remaining_faults, rel=1e-3)
        assert running.mttf[n - 5] == pytest.approx(alone.mttf, rel=1e-3)


def test_running_estimates_of_a_long_history_are_thinned_and_reach_its_end():
    history = simulate("goel_okumoto", {"a": 900, "b": 0.003}, 700, 700)
    for data in (history.counts(), history.times()):
        running = running_estimates(data)
        assert 8 <= len(running.time) <= 50
        assert running.time[-1] == 700
        assert 60 < running.remaining_faults[-1] < 180  # the truth is 110


@pytest.mark.parametrize("counts", [[9, 8, 7, 6], [1, 0, 1, 0, 1, 0, 1], [0] * 9])
def test_too_little_data_gives_no_running_estimates(counts):
    assert running_estimates(FailureCounts(np.arange(len(counts)) + 1, counts)) is None
