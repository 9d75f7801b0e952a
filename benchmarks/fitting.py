"""Fitting speed against pysrat, and its growth with the data: `python -m benchmarks.fitting`."""

import sys
import tracemalloc
import warnings
from functools import partial

import numpy as np
from pysrat.data import NHPPData
from pysrat.nhpp import models as pysrat_models

from benchmarks.engine_tools import classic_sets, cpu_seconds, fan_out, report
from srgm_engine import MODELS, FailureTimes, fit

PYSRAT = {
    "goel_okumoto": "ExponentialNHPP",
    "gamma": "GammaNHPP",
    "log_logistic": "LogLogisticNHPP",
    "log_normal": "LogNormalNHPP",
    "log_gumbel_max": "LogExtremeValueMaxNHPP",
    "weibull": "LogExtremeValueMinNHPP",
    "pareto": "Pareto2NHPP",
    "inflection_s": "TruncatedLogisticNHPP",
    "truncated_normal": "TruncatedNormalNHPP",
    "truncated_gumbel_max": "TruncatedExtremeValueMaxNHPP",
    "truncated_gumbel_min": "TruncatedExtremeValueMinNHPP",
}


def theirs(data):
    if isinstance(data, FailureTimes):
        gaps = np.diff(data.times, prepend=0)
        converted = NHPPData.from_intervals(intervals=gaps, te=data.end - data.times[-1])
    else:
        converted = NHPPData.from_intervals(counts=data.counts)
    with warnings.catch_warnings(action="ignore"):
        return np.array([getattr(pysrat_models, name)().fit(converted).llf_ for name in PYSRAT.values()])


def ours(data):
    return np.array([fit(model, data).log_likelihood for model in PYSRAT])


def against_pysrat():
    sets = classic_sets()
    jobs = [partial(side, data) for data in sets.values() for side in (ours, theirs)]
    *seconds, catalogue = cpu_seconds(*jobs, partial(fan_out, sets["tohma"]), rounds=11)
    our_time, their_time = sum(seconds[::2]), sum(seconds[1::2])
    gains = np.concatenate([ours(data) - theirs(data) for data in sets.values()])
    print(f"22 fits: {our_time:.3f} s, pysrat {their_time:.3f} s; best gain in ln L {gains.max():.2f}")
    print(
        f"tohma: {len(MODELS)} models on three splits {catalogue:.3f} s, pysrat's eleven {seconds[-1]:.3f} s"
    )
    return [
        report("CPU time as a share of pysrat's", our_time / their_time, 0.1),
        report("largest shortfall in ln L against pysrat", max(0, -gains.min()), 1e-5),
        report("catalogue on three splits / pysrat's eleven on one", catalogue / seconds[-1], 2),
    ]


def peak_bytes(job):
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth():
    sizes = 1_000, 10_000, 100_000
    datasets = [FailureTimes(np.sort(np.random.default_rng(n).weibull(1.3, n))) for n in sizes]
    jobs = [partial(fan_out, data, (1.0,)) for data in datasets]
    seconds, peaks = cpu_seconds(*jobs, rounds=3), np.array([peak_bytes(job) for job in jobs])
    for n, time, peak in zip(sizes, seconds, peaks, strict=True):
        print(f"{n:,} failure times, all models: {time:.2f} s, {peak / 1e6:.1f} MB")
    return [
        report(f"{name} for ten times the rows, at worst", (values[1:] / values[:-1]).max(), 10)
        for name, values in (("time", seconds), ("memory", peaks))
    ]


if __name__ == "__main__":
    sys.exit(not all(against_pysrat() + growth()))
