"""The verdict."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from srgm_engine.data import FailureData
from srgm_engine.forecasting import Outlook, look_ahead
from srgm_engine.forecasting.distribution import condense, quantiles
from srgm_engine.policy import ReleasePolicy
from srgm_engine.recommendation.result import Context, Contribution, Fan, Recommendation, Verdict
from srgm_engine.recommendation.targets import standing, wait_for_target
from srgm_engine.trend import DECLINE, laplace_factor, running_trend

if TYPE_CHECKING:
    from srgm_engine.fitting import Fits


def recommend(
    data: FailureData,
    policy: ReleasePolicy | None = None,
    *,
    fits: Fits | None = None,
    context: Context | None = None,
    seed: int = 0,
) -> Recommendation:
    """Whether to release, and if not, when."""
    policy, context = policy or ReleasePolicy(), context or Context()
    base = Recommendation(
        verdict="insufficient_data",
        summary="There is too little data for a forecast.",
        reasons=(f"At least 10 defects are needed; there are {data.total}.",),
        warnings=tuple(dict.fromkeys((*context.warnings, *context.doubts))),
        policy_text=policy.describe(data.total, data.end, context.timeline),
        default_policy=policy.is_default,
        horizon=float(policy.horizon_after(data.end)),
        limit=int(policy.limit(data.total)),
        confidence=policy.confidence,
        laplace=laplace_factor(data),
        trend=running_trend(data),
    )
    if data.total < 10 or not data.end:
        return base
    outlook = look_ahead(data, seed)
    now = standing(data, outlook, policy)
    wait = wait_for_target(data, outlook, policy, now)
    median, (low, high) = now.new_defects.quantile(0.5), now.new_defects.interval()
    verdict: Verdict = "keep_testing" if (base.laplace or 0) < DECLINE else "no_growth"
    if now.met:
        verdict = "keep_testing" if context.open_blockers else "release"
    waiting = verdict == "keep_testing" and not now.met
    return replace(
        base,
        verdict=verdict,
        summary=f"Expect {median} more defects in the next {context.timeline.span(base.horizon)} "
        f"(90% range {low} to {high}); the target is at most {base.limit}.",
        reasons=(f"The chance of staying within the target is {now.probability:.0%}.",),
        probability=now.probability,
        median=median,
        low=low,
        high=high,
        extra_time=wait.time if waiting else None,
        extra_time_low=wait.low if waiting else None,
        extra_time_high=wait.high if waiting else None,
        fan=_fan(data, outlook, base.horizon),
        chance=wait.chance,
        contributions=(Contribution("recent trend", 1.0, median, "A log-linear rate, weighted by recency."),),
    )


def _fan(data: FailureData, outlook: Outlook, horizon: float) -> Fan:
    ahead = np.linspace(0, 2 * horizon, 17)
    means = condense(outlook.expected(ahead))
    return Fan(data.end + ahead, *(quantiles(means, q) for q in (0.05, 0.25, 0.5, 0.75, 0.95)))
