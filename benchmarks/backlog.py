"""Backtest of the open-backlog forecast against "the backlog stays as it is".

Run as `python -m benchmarks.backlog`. The real exports are found through SRGM_REFERENCE_DIR.
"""

import os
import time
from pathlib import Path

import numpy as np

from benchmarks.reading import read_export
from srgm_engine.backlog import forecast_backlog
from srgm_engine.fitting import fit
from srgm_engine.rely import running_estimates
from srgm_engine.rely.corrections import open_defects
from srgm_engine.simulation import simulate

ORIGINS = (0.2, 0.3, 0.4, 0.5, 0.63, 0.8)  # shares of each history
HORIZONS = (0.125, 0.25, 0.5)  # shares of what has been seen
FEWEST_DEFECTS = 10
WHOLE_PROJECTS = ("bugzilla_seamonkey.csv", "github_ghcli_vscode_mssql.json")


def read(path, **settings):
    return [dataset.data for dataset in read_export(path, **settings)]


def backtest(histories, ageing):
    """Rows of (low, median, high, open at the origin, open later), and which clearings came."""
    rows, cleared = [], []
    for data in histories:
        backlog = open_defects(data)
        for n in sorted({len(data.prefix(share)) for share in ORIGINS}):
            seen = data.head(n)
            if seen.total < FEWEST_DEFECTS:
                continue
            for later in sorted({n + max(1, round(n * horizon)) for horizon in HORIZONS}):
                if later <= len(data):
                    made = forecast_backlog(seen, data.times[later - 1], ageing=ageing)
                    rows.append((made.low[-1], made.median[-1], made.high[-1], backlog[n], backlog[later]))
            if made.open_now and made.clear_time is not None and made.clear_time <= data.end:
                cleared.append(backlog[n:].min() == 0)
    return np.array(rows).T, cleared


def compare(name, histories):
    def row(method, predicted, actual, covers="", clears=""):
        error, log_error = predicted - actual, np.log1p(predicted) - np.log1p(actual)
        print(
            f"| {name} | {len(actual)} | {method} | {np.abs(error).mean():.2f} | {error.mean():+.2f} "
            f"| {np.abs(log_error).mean():.3f} | {covers} | {clears} |"
        )

    for method, ageing in (("forecast", True), ("constant β", False)):
        (low, median, high, now, actual), cleared = backtest(histories, ageing)
        covers = ((low <= actual) & (actual <= high)).mean()
        row(method, median, actual, f"{covers:.0%}", f"{sum(cleared)} of {len(cleared)}")
    row("stays as it is", now, actual)


def simulated(intervals, seed):
    params = {"alpha": 0.3, "beta": 0.15, "phi": 0.07, "N": 300}
    return simulate("rely", params, 60, intervals, seed=seed).counts()


def costs():
    print("\nCPU time on 700 intervals, in ms and in Goel-Okumoto fits")
    data = simulated(700, 0)
    bare = type(data)(data.times, data.counts)
    jobs = {
        "goel_okumoto fit": lambda: fit("goel_okumoto", bare),
        "rely fit": lambda: fit("rely", bare),
        "running estimates": lambda: running_estimates(bare),
        "running estimates with fixes": lambda: running_estimates(data),
        "backlog forecast": lambda: forecast_backlog(data, 90),
    }
    unit = None
    for name, job in jobs.items():
        began = time.process_time()
        for _ in range(10):
            job()
        cost = (time.process_time() - began) * 100
        unit = unit or cost
        print(f"{name}: {cost:.1f} ms, {cost / unit:.1f}")


def main():
    print(
        "| Data | Cases | Method | Mean error | Bias | Log error | 90% range covers | Clearings that came |"
    )
    print("|---|---|---|---|---|---|---|---|")
    if folder := os.environ.get("SRGM_REFERENCE_DIR"):
        exports = Path(folder) / "data" / "exports"
        hadoop = exports / "jira_hadoop.csv"
        compare("Hadoop by version", read(hadoop, group_by="version"))
        compare("Two other projects", [data for name in WHOLE_PROJECTS for data in read(exports / name)])
    compare("Simulated RELY", [simulated(60, seed) for seed in range(10)])
    if not folder:
        print("\nThe real exports are skipped: SRGM_REFERENCE_DIR is not set.")
    costs()


if __name__ == "__main__":
    main()
