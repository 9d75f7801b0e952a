import numpy as np
import pytest
from scipy import stats

from srgm_engine.fitting import fit
from srgm_engine.models import MODELS, Nhpp
from srgm_engine.rely import Parameters
from srgm_engine.simulation import report_counts, simulate, simulators

pytestmark = pytest.mark.filterwarnings("error")

GO = {"a": 100, "b": 0.1}
RELY = {"alpha": 0.6, "beta": 0.1, "phi": 0.02, "N": 20_000}
PROCESSES = [model for model in simulators() if isinstance(MODELS.get(model), Nhpp)]


@pytest.mark.parametrize("model_id", PROCESSES)
def test_every_poisson_model_is_drawn_from_its_own_curve(model_id):
    model = MODELS[model_id]
    params = {parameter.name: 0.5 for parameter in model.parameters}
    scales = [name for name in params if name in ("a", "N", "c", "C")]
    params["N" if "N" in scales else scales[0]] = 2000
    found, expected = simulate(model_id, params, 3).found, model.mean(3, params)
    assert abs(len(found) - expected) < 4 * np.sqrt(expected)
    assert stats.kstest(model.mean(found, params) / expected, "uniform").pvalue > 1e-3


@pytest.mark.parametrize(
    ("model_id", "params"),
    [("jelinski_moranda", {"N": 3000, "phi": 0.1}), ("moranda_geometric", {"D": 300, "q": 0.999})],
)
def test_a_fit_recovers_the_parameters_of_a_gap_model(model_id, params):
    assert fit(model_id, simulate(model_id, params, 20).times()).params == pytest.approx(params, rel=0.1)


def test_jelinski_moranda_runs_out_of_faults():
    assert len(simulate("jelinski_moranda", {"N": 12, "phi": 1}, 1000).found) == 12


def test_weibull_times_are_a_sorted_sample_that_ends_at_its_last_failure():
    params = {"n": 500, "shape": 2, "scale": 50}
    data = simulate("weibull_times", params).times()
    assert (data.total, data.end) == (500, data.times[-1])
    assert stats.kstest(data.times, stats.weibull_min(2, scale=50).cdf).pvalue > 0.01
    assert np.array_equal(simulate("weibull_times", params, 40).found, data.times[data.times <= 40])


def test_both_rely_simulators_follow_the_recursion():
    model, widths = Parameters(*RELY.values()), np.full(20, 3.0)
    detections, corrections = model.expected(widths)
    history = simulate("rely", RELY, 60, 20)
    assert (history.fixed >= history.found).all()
    assert history.counts().cumulative == pytest.approx(detections, rel=0.06)
    assert np.cumsum(history.counts().corrections) == pytest.approx(corrections, rel=0.08)
    assert report_counts(model, widths, np.random.default_rng(0)).cumulative == pytest.approx(
        detections, 0.06
    )


def test_the_seed_decides_the_history():
    first, again, other = (simulate("goel_okumoto", GO, 20, seed=seed).found for seed in (1, 1, 2))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("model_id", "params", "until", "message"),
    [
        ("goel", GO, 10, "nearest is goel_okumoto"),
        ("dependent_parameter", {}, 10, "no random process"),
        ("goel_okumoto", {"a": 1, "c": 2}, 10, "'c' is unknown, b is missing"),
        ("goel_okumoto", GO | {"b": -1}, 10, "b must be finite and at least 0, not -1"),
        ("goel_okumoto", GO | {"a": np.nan}, 10, "a must be finite"),
        ("goel_okumoto", GO, None, "needs an end"),
        ("goel_okumoto", GO, np.inf, "needs an end"),
        ("goel_okumoto", GO | {"a": 1e300}, 10, "more than 1,000,000"),
        ("moranda_geometric", {"D": 1e9, "q": 1}, 10, "more than 1,000,000"),
        ("rely", RELY | {"N": 1e30}, 10, "more than 1,000,000"),
        ("rely", RELY | {"alpha": 2}, 10, "at most 1"),
        ("weibull_times", {"n": 2.5, "shape": 1, "scale": 1}, None, "whole number"),
    ],
)
def test_wrong_parameters_are_named(model_id, params, until, message):
    with pytest.raises(ValueError, match=message):
        simulate(model_id, params, until)


@pytest.mark.parametrize("model_id", simulators())
def test_parameters_at_their_limits_give_a_history_or_a_message_of_ours(model_id):
    declared = simulators()[model_id]
    for parameter in declared:
        for value in (0.0, 1e-300, 1.0, 1e300):
            params = {other.name: 1.0 for other in declared} | {parameter.name: value}
            try:
                history = simulate(model_id, params, 3, 5)
            except ValueError as error:
                assert "these parameters" in str(error) or " must be " in str(error)
            else:
                assert history.counts().total == history.times().total
