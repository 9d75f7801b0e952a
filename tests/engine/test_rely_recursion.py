import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from srgm_engine.rely import Parameters
from srgm_engine.rely.recursion import remaining_shares

rates = st.floats(-6, 6).map(lambda power: 10**power) | st.just(0.0)
widths = st.lists(st.floats(0.01, 100), min_size=1, max_size=60).map(np.array)


@pytest.mark.parametrize(
    ("parameters", "width", "versions", "remaining", "mttf"),
    [
        ((0.7, 0.1, 0.02, 200), 1.5, 60, 30.552, 1.636535),
        ((0.7, 0.1, 0.02, 200), 8, 20, 4.931, 10.139),
        ((0.8, 0.1, 0.01, 1000), 8, 20, 185.97, 0.5377),
    ],
)
def test_remaining_faults_and_mttf_match_the_report(parameters, width, versions, remaining, mttf):
    model = Parameters(*parameters)
    left = model.remaining(np.full(versions, width))[-1]
    assert left == pytest.approx(remaining, abs=5e-4)
    assert model.mttf(left) == pytest.approx(mttf, rel=5e-5)


def test_the_first_versions_match_the_report():
    detections, corrections = Parameters(0.7, 0.1, 0.02, 200).expected(np.full(3, 1.5))
    assert detections == pytest.approx([6, 11.874, 17.617], abs=5e-4)
    assert corrections == pytest.approx([4.2, 8.582, 13.095], abs=5e-4)


def test_without_late_fixes_faults_fall_geometrically_as_in_shoomans_model():
    remaining = Parameters(0.8, 0, 0.05, 100).remaining(np.full(30, 2.0))
    assert remaining == pytest.approx(100 * (1 - 0.8 * 0.05 * 2) ** np.arange(31))


@settings(max_examples=100)
@given(st.floats(0, 1), rates, rates, widths)
def test_the_banded_solution_is_the_recursion_step_by_step(alpha, beta, phi, widths):
    d = c = 0.0
    steps = []
    for width in widths:
        found = phi * width * (1 - c)
        d, c = d + found, min(1, c + alpha * found + min(1, beta * width) * (d - c))
        steps.append((d, c))
    solved = np.transpose(Parameters(alpha, beta, phi, 1).expected(widths))
    assert solved == pytest.approx(np.array(steps), rel=1e-6, abs=1e-6)


@settings(max_examples=100)
@given(st.floats(0, 1), rates, rates, widths)
def test_any_parameters_give_rising_fixes_below_both_detections_and_faults(alpha, beta, phi, widths):
    detections, corrections = Parameters(alpha, beta, phi, 50).expected(np.tile(widths, 10))
    assert np.isfinite(detections).all()
    assert (np.diff(corrections, prepend=0) >= -1e-9).all()
    assert (corrections <= np.minimum(detections + 1e-9, 50)).all()


def test_a_row_that_overflows_does_not_spoil_the_next():
    widths = np.ones(500)
    together = remaining_shares(0.8, [0.5, 0.1], [1e9, 0.01], widths)
    assert not together[0, 1:].any()
    assert np.array_equal(together[1], remaining_shares(0.8, 0.1, 0.01, widths)[0])
