"""The verdict. docs/recommendation.md gives the rules in order."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from srgm_engine.data import FailureData
from srgm_engine.fitting import Fits
from srgm_engine.forecasting import Outlook, look_ahead
from srgm_engine.forecasting.cells import cells_of
from srgm_engine.forecasting.outlook import level_outlook
from srgm_engine.forecasting.recent import Tuning
from srgm_engine.forecasting.steady import pace_since
from srgm_engine.policy import ReleasePolicy
from srgm_engine.recommendation import guards, parts, wording
from srgm_engine.recommendation.result import Context, Recommendation, Verdict
from srgm_engine.recommendation.targets import standing, wait_for_target
from srgm_engine.trend import DECLINE, found_by, laplace_factor, recent_trend, running_trend


def recommend(
    data: FailureData,
    policy: ReleasePolicy | None = None,
    *,
    fits: Fits | None = None,
    context: Context | None = None,
    seed: int = 0,
    tuning: Tuning | None = None,
) -> Recommendation:
    """Whether to release, and if not, when. `fits` add a comparison and a warning, and move no number."""
    policy, context = policy or ReleasePolicy(), context or Context()
    missing = guards.shortfalls(data)
    blocked = (wording.blockers(context.open_blockers),) if context.open_blockers else ()
    result = Recommendation(
        verdict="insufficient_data",
        summary=" ".join(["There is too little data to judge.", *missing[:1]]),
        reasons=(*missing, *blocked),
        warnings=tuple(dict.fromkeys((*context.warnings, *context.doubts))),
        policy_text=policy.describe(data.total, data.end, context.timeline),
        default_policy=policy.is_default,
        horizon=float(policy.horizon_after(data.end)),
        limit=int(policy.limit(data.total)),
        confidence=policy.confidence,
        laplace=laplace_factor(data),
        trend=running_trend(data),
    )
    if missing:
        return result
    outlook = look_ahead(data, seed, tuning=tuning)
    result = _decide(result, data, outlook, policy, context, seed)
    recent, steady = (look_ahead(data, seed, tuning=tuning, steady_weight=weight) for weight in (0, 1))
    disagreement = guards.disagreement(data, fits or {})
    return replace(
        result,
        reasons=(*result.reasons, *blocked),
        warnings=(*result.warnings, disagreement) if disagreement else result.warnings,
        fan=parts.fan(data, outlook, result.horizon),
        contributions=(
            *parts.contributions(recent, steady, outlook.steady_weight, result.horizon),
            *parts.curves_for_comparison(data, fits or {}, result.horizon),
        ),
    )


def _decide(
    result: Recommendation,
    data: FailureData,
    outlook: Outlook,
    policy: ReleasePolicy,
    context: Context,
    seed: int,
) -> Recommendation:
    """Fill in the verdict, with the numbers and sentences behind it."""
    timeline = context.timeline
    now, recent, surge = standing(data, outlook, policy), recent_trend(data), guards.late_surge(data)
    quiet = [] if timeline.is_effort else guards.silences(data)
    pace = pace_since(cells_of(data), recent.since / data.end)
    wait = wait_for_target(data, outlook.continued(result.horizon, *pace, seed), policy, now)
    reasons = [
        *wording.conditions(now, policy, result.limit, timeline),
        wording.trend(recent, surge, data, timeline),
    ]

    has_fallen = recent.falling or (result.laplace or 0) < DECLINE
    met = now.met and (has_fallen or _met_at_a_level_rate(data, policy))
    withheld = [wording.DOUBTFUL_EXPORT] if context.doubts else []
    if guards.rests_on_silence(data, quiet):
        withheld.append(wording.ONLY_SILENCE)

    verdict: Verdict
    if met and withheld:
        verdict, headline = (
            "insufficient_data",
            "The target seems met, but these data cannot support a release.",
        )
        reasons = withheld + reasons
    elif met and context.open_blockers:
        verdict, headline = (
            "keep_testing",
            "The target is met, but open blocking defects hold the release back.",
        )
    elif met:
        verdict, headline = "release", "Ready to release."
    elif recent.falling and not surge:
        verdict, headline = "keep_testing", wording.further_testing(wait, data, timeline)
        reasons += wording.release_dates(wait, data, timeline)
        if wait.time is not None:
            reasons.append(wording.HOPEFUL_DATE)
            result = replace(result, extra_time=wait.time, extra_time_low=wait.low, extra_time_high=wait.high)
    else:
        verdict, headline = "no_growth", "Defects are not clearly slowing, so no date can be given."
        reasons.append(wording.ONLY_IF_FADING if now.met else wording.ASSUMES_FADING)

    median, (low, high) = now.new_defects.quantile(0.5), now.new_defects.interval(0.9)
    expectation = wording.expectation(now, result.horizon, result.limit, timeline)
    flags = [wording.silence(s, timeline) for s in quiet] + (
        [wording.surge(surge, timeline)] if surge else []
    )
    return replace(
        result,
        verdict=verdict,
        summary=f"{headline} {expectation}",
        reasons=tuple(reasons),
        warnings=(*result.warnings, *flags),
        probability=now.probability,
        median=median,
        low=low,
        high=high,
        recent_laplace=recent.laplace,
        chance=None if verdict == "no_growth" else wait.chance,
    )


def _met_at_a_level_rate(data: FailureData, policy: ReleasePolicy) -> bool:
    """Whether the policy holds both at the average rate and at that of the last quarter."""
    lengths = np.array([1, 0.25]) * data.end
    defects = data.total - found_by(data, data.end - lengths)
    return all(
        standing(data, level_outlook(data.end, n, length), policy).met
        for n, length in zip(defects, lengths, strict=True)
    )
