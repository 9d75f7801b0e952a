import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import poisson

from srgm_engine import FailureCounts, FailureTimes
from srgm_engine.fitting import fit
from srgm_engine.prequential import prequential
from srgm_engine.rely import Parameters, running_estimates, solve
from srgm_engine.simulation import simulate

pytestmark = pytest.mark.filterwarnings("error")

TRUTH = {"alpha": 0.5, "beta": 0.2, "phi": 0.04, "N": 400}
HISTORY = simulate("rely", TRUTH, 40, 40, seed=1)
WITH_FIXES, TIMES = HISTORY.counts(), HISTORY.times()
COUNTS = FailureCounts(WITH_FIXES.times, WITH_FIXES.counts)
every_kind = pytest.mark.parametrize("data", [COUNTS, WITH_FIXES, TIMES], ids=["counts", "fixes", "times"])


def rescaled(data, factor):
    if isinstance(data, FailureTimes):
        return FailureTimes(data.times * factor, data.end * factor)
    return FailureCounts(data.times * factor, data.counts, data.corrections)


@every_kind
@pytest.mark.parametrize("method", ["mle", "lse"])
def test_the_log_likelihood_is_that_of_the_detections_under_the_curve(data, method):
    result = fit("rely", data, method)
    if isinstance(data, FailureCounts):
        expected = poisson.logpmf(data.counts, np.diff(result.mean(data.times), prepend=0)).sum()
    else:
        expected = np.log(result.intensity(data.times)).sum() - result.mean(data.end)
    assert result.log_likelihood == pytest.approx(expected)
    assert result.n_params == 3


@every_kind
def test_each_method_wins_on_its_own_objective(data):
    mle, lse = fit("rely", data), fit("rely", data, "lse")
    assert mle.log_likelihood > lse.log_likelihood
    assert lse.sse < mle.sse


@every_kind
@pytest.mark.parametrize("factor", [1e-6, 86400])
def test_a_fit_does_not_depend_on_the_unit_of_time(data, factor):
    t = np.array([0.3, 17, 40, 55.5])
    assert fit("rely", rescaled(data, factor)).mean(t * factor) == pytest.approx(
        fit("rely", data).mean(t), 1e-4
    )


def test_the_curve_continues_the_recursion_past_the_data():
    result = fit("rely", WITH_FIXES)
    detections, _ = Parameters(*result.params.values()).expected(np.ones(600))
    assert result.mean(np.arange(1, 601)) == pytest.approx(detections)
    assert result.total_faults == pytest.approx(detections[-1])
    assert pickle.loads(pickle.dumps(result)) == result


def test_the_intensity_is_the_slope_of_the_mean_at_any_distance():
    slow = fit("rely", FailureCounts(np.arange(1, 21), np.arange(1019, 999, -1)))
    t = np.array([0.4, 7.3, 20.6, 300.2, 500.7, 5000.1])
    assert slow.intensity(t) == pytest.approx((slow.mean(t + 1e-3) - slow.mean(t - 1e-3)) / 2e-3, rel=1e-5)
    assert [slow.mean(x) for x in t] == pytest.approx(slow.mean(t), rel=1e-12)


def test_the_mttf_at_the_end_is_that_of_the_next_version():
    assert fit("rely", COUNTS).mttf(COUNTS.end) == pytest.approx(solve(COUNTS, "likelihood").mttf)


def test_standard_errors_match_the_scatter_of_repeated_fits():
    fits = [fit("rely", simulate("rely", TRUTH, 40, 40, seed=seed).counts()) for seed in range(40)]
    stated = np.median([result.standard_errors["phi"] for result in fits])
    assert stated == pytest.approx(np.std([result.params["phi"] for result in fits]), rel=0.4)


def test_no_total_is_quoted_without_growth():
    result = fit("rely", FailureCounts(np.arange(1, 11), np.arange(1, 11)))
    assert (result.status, result.total_faults) == ("boundary", None)
    assert result.mean(1000) == pytest.approx(5500, rel=1e-4)


def test_on_its_own_data_it_predicts_better_than_a_constant_rate():
    assert prequential("rely", COUNTS).log_likelihood > prequential("constant_rate", COUNTS).log_likelihood


intervals = st.tuples(st.sampled_from([1e-3, 1, 1, 7, 500]), *[st.sampled_from([0, 0, 1, 5, 10**5])] * 2)


@settings(max_examples=30)
@given(st.lists(intervals, min_size=3, max_size=25), st.booleans(), st.sampled_from(["mle", "lse"]))
def test_any_counts_give_a_finite_rising_curve(rows, with_fixes, method):
    widths, counts, fixes = np.transpose(rows)
    data = FailureCounts(np.cumsum(widths), counts, fixes if with_fixes else None)
    result = fit("rely", data, method)
    assert (result.status == "failed") == (data.total == 0)
    if data.total:
        mean = result.mean(data.end * np.array([0, 0.1, 0.5, 1, 2, 30, 1e6]))
        assert mean[0] == 0 and np.isfinite(mean).all() and (np.diff(mean) >= -1e-9 * mean[-1]).all()
        assert method == "lse" or np.isfinite(result.log_likelihood)
    running = running_estimates(data)
    assert running is None or (running.mttf > 0).all()


@given(st.lists(st.sampled_from([0, 0, 1e-4, 1, 30]), min_size=3, max_size=30).filter(any))
def test_ties_and_failures_at_time_zero_have_a_finite_likelihood(gaps):
    assert np.isfinite(fit("rely", FailureTimes(np.cumsum(gaps))).log_likelihood)
