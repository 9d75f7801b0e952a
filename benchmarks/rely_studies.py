"""The four simulation studies of the RELY report, under each of the three criteria.

Run as `python -m benchmarks.rely_studies`. Exits with 1 if, under the report's criterion, a mean estimate
of the remaining faults is more than half a standard deviation from the truth.
"""

from dataclasses import dataclass

import numpy as np

from srgm_engine.rely import Parameters, solve_many
from srgm_engine.rely.losses import LOSSES
from srgm_engine.simulation import report_counts

RUNS = 500


@dataclass(frozen=True)
class Study:
    truth: Parameters
    width: float
    versions: int
    assumed_alpha: float
    reported: str  # the report's mean and standard deviation

    @property
    def widths(self):
        return np.full(self.versions, self.width)

    @property
    def remaining(self):
        return self.truth.remaining(self.widths)[-1]

    def estimates(self, criterion, runs=RUNS):
        """Estimated remaining faults in each run; NaN where the fit put no limit on N."""
        rng = np.random.default_rng(0)
        datasets = [report_counts(self.truth, self.widths, rng) for _ in range(runs)]
        return np.array([s.remaining_faults for s in solve_many(datasets, criterion, self.assumed_alpha)])


STUDIES = (
    Study(Parameters(0.7, 0.1, 0.02, 200), 1.5, 60, 0.7, "26.3 ± 11.2"),
    Study(Parameters(0.7, 0.1, 0.02, 200), 8.0, 20, 0.7, "5.03 ± 3.07"),
    Study(Parameters(0.8, 0.1, 0.01, 1000), 8.0, 20, 0.8, "195 ± 40.4"),
    Study(Parameters(0.7, 0.1, 0.02, 200), 1.5, 60, 0.5, "29.7 ± 10.8"),
)


def main():
    print("| Study | Truth | Report | Criterion | Mean ± sd | Off by (sd) | RMS error | Unbounded |")
    print("|---|---|---|---|---|---|---|---|")
    met = True
    for number, study in enumerate(STUDIES, start=1):
        for criterion in LOSSES:
            estimates = study.estimates(criterion)
            mean, sd = np.nanmean(estimates), np.nanstd(estimates, ddof=1)
            off = (mean - study.remaining) / sd
            error = np.sqrt(np.nanmean((estimates - study.remaining) ** 2))
            met &= criterion != "increments" or abs(off) <= 0.5
            print(
                f"| {number} | {study.remaining:.2f} | {study.reported} | {criterion} "
                f"| {mean:.1f} ± {sd:.1f} | {off:+.2f} | {error:.1f} | {np.isnan(estimates).sum()} |"
            )
    return 0 if met else 1


if __name__ == "__main__":
    raise SystemExit(main())
