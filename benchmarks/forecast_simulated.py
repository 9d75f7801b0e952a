"""The forecast and the verdict on simulated series, where the truth is known.

python -m benchmarks.forecast_simulated
"""

import numpy as np

from srgm_engine import FailureCounts, ReleasePolicy, forecast, recommend

RUNS = 100
EDGES = np.linspace(0, 1, 31)
CURVES = {
    "Goel-Okumoto": lambda t: -np.expm1(-2.5 * t),
    "delayed S": lambda t: 1 - (1 + 5 * t) * np.exp(-5 * t),
    "inflection S": lambda t: -np.expm1(-7 * t) / (1 + 20 * np.exp(-7 * t)),
    "Musa-Okumoto": lambda t: np.log1p(30 * t),
    "constant": lambda t: t,
    "rising": lambda t: t**2,
}


def draw(curve, defects, rng):
    """A series with `defects` expected, and the count in the next quarter of its span."""
    counts = rng.poisson(defects * np.diff(curve(np.r_[EDGES, 1.25])) / curve(1.0))
    return FailureCounts(EDGES[1:], counts[:-1]), counts[-1]


def main():
    rng = np.random.default_rng(0)
    print(f"{'':14}defects  90% range covers  (high+1)/(low+1)  release at 5%, 10%")
    for name, curve in CURVES.items():
        for defects in (20, 100, 1000):
            series, actual = zip(*(draw(curve, defects, rng) for _ in range(RUNS)), strict=True)
            low, high = np.array([forecast(data, 1.25).interval(0.9) for data in series]).T
            covered = np.mean((low <= actual) & (actual <= high))
            line = f"{name:14}{defects:7}  {covered:16.0%}  {np.median((high + 1) / (low + 1)):16.1f}"
            if name in ("constant", "rising"):
                for share in (0.05, 0.1):
                    released = [recommend(data, ReleasePolicy(share)).verdict == "release" for data in series]
                    line += f"{np.mean(released):10.0%}"
            print(line)


if __name__ == "__main__":
    main()
