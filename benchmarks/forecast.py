"""The forecast as shipped: beside its baselines, in mid-test, and blended with the catalogue's curves.

python -m benchmarks.forecast
"""

import time
from dataclasses import replace

import numpy as np

from benchmarks.engine_tools import reference_folder
from benchmarks.forecast_cases import (
    EARLY,
    MAIN,
    load_cases,
    predict,
    print_accuracy,
    print_figures,
)
from srgm_engine import MODELS, Forecast, ReleasePolicy, fit, forecast, recommend
from srgm_engine.backtest import Prediction, baseline_means
from srgm_engine.ranking import rank
from srgm_engine.recommendation.guards import distinct_curves


def baselines(cases):
    predictions = [
        Prediction.of(name, Forecast.poisson(means), case.actual)
        for case in cases
        for name, means in baseline_means(case.past, [case.whole.end]).items()
    ]
    print_accuracy(f"Baselines with a Poisson band: {MAIN}", predictions)


def curve_forecasts(case):
    """New defects by each curve, and by three ways of choosing among them."""
    names = [name for name, model in MODELS.items() if model.forecastable and model.supports(case.past)]
    fits = {(name, split): fit(name, case.past.prefix(split)) for name in names for split in (0.63, 0.8, 1.0)}
    new = {c.model: float(c.mean(case.whole.end) - c.mean(case.past.end)) for c in distinct_curves(fits)}
    new = {name: np.clip(value, 0, 1e6) for name, value in new.items() if np.isfinite(value)}
    ranked = [r for r in rank(case.past, fits) if r.model in new]
    weights = [1 / (1e-9 + r.score) ** 2 if np.isfinite(r.score) else 1e-12 for r in ranked]
    return new | {
        "median of the curves": np.median(list(new.values())),
        "best ranked curve": new[ranked[0].model],
        "curves weighted by RMSPE": np.expm1(
            np.average(np.log1p([new[r.model] for r in ranked]), weights=weights)
        ),
    }


def curves(cases):
    """Blend each curve into our median, on the log scale."""
    actual = np.log1p([case.actual for case in cases])
    ours = np.log1p([predict(case).median for case in cases])
    by_case = [curve_forecasts(case) for case in cases]
    weights = (0, 0.1, 0.25, 0.5, 1)
    print(f"\n{'Error by weight of the curve':30}" + "".join(f"{weight:7}" for weight in weights))
    for name in by_case[0]:
        theirs = np.log1p([new.get(name, new["median of the curves"]) for new in by_case])
        print(
            f"{name:30}"
            + "".join(f"{np.abs(ours + w * (theirs - ours) - actual).mean():7.3f}" for w in weights)
        )


def mid_test(cases):
    """Short horizons that end long before the series does, so that its last quiet weeks cannot help."""
    predictions, above = [], {}
    for share in (0.25, 0.1):
        name = f"next {share:.0%} of the span"
        for case in cases:
            whole = case.whole.head(len(case.past) + max(1, round(share * len(case.past))))
            predictions.append(p := replace(predict(replace(case, whole=whole)), method=name))
            above.setdefault(name, []).append((p.actual > p.median, p.actual > p.intervals[-1][1]))
    print_accuracy(f"Short horizons: {EARLY}", predictions)
    for name, rows in above.items():
        print(
            "{}: truth above the median {:.0%}, above the 90% range {:.0%}".format(
                name, *np.mean(rows, axis=0)
            )
        )


def replay(cases):
    """Ask at every twentieth of each series, as a team would: are releases right, and do the dates hold?"""
    series = {case.series: case.whole for case in cases}.values()
    for share in (0.05, 0.1):
        right, on_time, met_then, verdicts = [], [], [], []
        for whole in series:
            sizes = np.unique(np.linspace(0, len(whole), 21).round().astype(int))[1:]
            advice = {n: recommend(whole.head(n), ReleasePolicy(share)) for n in sizes}
            for n, result in advice.items():
                now = whole.times[n - 1]
                verdicts.append((result.verdict, result.extra_time is not None))
                if result.verdict == "release" and now + result.horizon <= whole.end:
                    found = np.interp([now, now + result.horizon], whole.times, whole.cumulative)
                    right.append(round(found[1] - found[0]) <= result.limit)
                if result.extra_time and now + result.extra_time <= whole.end:
                    due = sizes[np.searchsorted(whole.times[sizes - 1], now + result.extra_time)]
                    on_time.append(any(advice[m].verdict == "release" for m in sizes if n < m <= due))
                if result.extra_time and 1.25 * (then := now + result.extra_time) <= whole.end:
                    found = np.interp([then, 1.25 * then], whole.times, whole.cumulative)
                    met_then.append(found[1] - found[0] <= ReleasePolicy(share).limit(found[0]))
        dated = [has_date for verdict, has_date in verdicts if verdict == "keep_testing"]
        print(
            f"Replay, limit {share:.0%}: {sum(right)} of {len(right)} releases were right; {sum(dated)} of "
            f"{len(dated)} keep_testing verdicts had a date; "
            f"{sum(on_time)} of {len(on_time)} dates brought a release; "
            f"at {sum(met_then)} of {len(met_then)} the defects that followed were within the limit"
        )


def speed(cases):
    for name, call in (
        ("forecast", lambda data: forecast(data, 2 * data.end).quantile(0.5)),
        ("recommend", recommend),
    ):
        start = time.process_time()
        for case in cases:
            call(case.past)
        print(f"{name}: {(time.process_time() - start) / len(cases) * 1000:.0f} ms of CPU")


def main():
    cases = load_cases(reference_folder())
    main_cases = [case for case in cases if case.group == MAIN]
    print_figures("The shipped constants, on the cases that they were tuned on", cases, lambda case: None)
    mid_test([case for case in cases if case.group == EARLY])
    print()
    replay(main_cases)
    speed(main_cases)
    baselines(main_cases)
    curves(main_cases)


if __name__ == "__main__":
    main()
