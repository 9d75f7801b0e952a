"""The forecast on whole tracker exports, from projects that no constant was tuned on.

python -m benchmarks.forecast_exports
"""

from collections import defaultdict

from benchmarks.engine_tools import reference_folder
from benchmarks.forecast_cases import load_cases, print_accuracy
from benchmarks.reading import read_export
from data_contracts.errors import InputError
from srgm_engine.backtest import OURS, backtest

SHARES = (0.4, 0.5, 0.63, 0.8)


def unseen_exports(reference):
    tuned_on = {case.source for case in load_cases(reference)}
    for path in sorted((reference / "data" / "exports").iterdir()):
        if tuned_on.isdisjoint(path.stem.split("_")):
            try:
                yield from ((path.name, d) for d in read_export(path) if d.kind == "defects")
            except InputError:
                continue


def main():
    groups = defaultdict(dict)
    for name, dataset in unseen_exports(reference_folder()):
        if cases := backtest(dataset.data, SHARES):
            warned = any("several releases" in warning for warning in dataset.warnings)
            groups["Warned of as several releases" if warned else "The others"][name] = cases
    for title, exports in groups.items():
        predictions = [p for cases in exports.values() for case in cases for p in case.predictions]
        print_accuracy(f"{title}: {', '.join(exports)}", predictions)
        ours = [p for p in predictions if p.method == OURS]
        print(f"Truth above our 90% range: {sum(p.actual > p.intervals[-1][1] for p in ours)} of {len(ours)}")
        print(f"Releases under the default policy: {sum(p.verdict == 'release' for p in ours)}")


if __name__ == "__main__":
    main()
