"""A forecast from one model of the catalogue, for teams whose process names one."""

from __future__ import annotations

import numpy as np
from scipy.special import gammaincinv

from srgm_engine.data import Array, FailureCounts, FailureData, FailureTimes
from srgm_engine.fitting import FitResult, Fits, fit_many
from srgm_engine.forecasting._paths import AHEAD, PATHS, Candidate, even_draws
from srgm_engine.forecasting._pool import likelihood_fit
from srgm_engine.forecasting.cells import cells_of
from srgm_engine.models import MODELS
from srgm_engine.ranking import Ranked, rank

_REFITS = 50
_SPLITS = (0.63, 0.8, 1.0)


class NoCurveError(ValueError):
    """The chosen model cannot be fitted to the data."""


def forecasters(data: FailureData) -> list[str]:
    """The default models that can forecast data of this kind."""
    return [m.id for m in MODELS.values() if m.default and m.forecastable and m.supports(data)]


def best_forecaster(ranking: list[Ranked]) -> str | None:
    return next((r.model for r in ranking if r.rank is not None and MODELS[r.model].forecastable), None)


def chosen_fit(basis: str, data: FailureData, fits: Fits | None) -> FitResult:
    if basis == "best_ranked":
        if not fits:
            prefixes = [data.prefix(split) for split in _SPLITS]
            fits = {
                (model, split): result
                for model in forecasters(data)
                for split, result in zip(_SPLITS, fit_many(model, prefixes), strict=True)
            }
        if (best := best_forecaster(rank(data, fits))) is None:
            raise NoCurveError("none of the models that can forecast could be fitted to these data")
        basis = best
    result = likelihood_fit(basis, data, fits)
    if result.status == "failed":
        raise NoCurveError(f"{basis} cannot be fitted to these data: {result.reason}")
    return result


def overdispersion(result: FitResult, data: FailureData) -> float:
    """How many times more the counts scatter around the curve than Poisson counts would; at least 1."""
    cells = cells_of(data)
    means = np.diff(result.mean(cells.edges * data.end)).clip(0)
    pearson = np.sum((cells.counts - means) ** 2 / (means + 0.25))
    return float(np.nan_to_num(pearson / max(len(means) - result.n_params, 1), nan=1, posinf=1).clip(1))


def refits(result: FitResult, data: FailureData, seed: int) -> list[FitResult]:
    """The model fitted to records simulated from its own curve, with the scatter that the data show."""
    rng, extra = np.random.default_rng(seed), max(overdispersion(result, data) - 1, 1e-9)
    ends = data.times if isinstance(data, FailureCounts) else np.linspace(0, data.end, 129)[1:]
    # Rounded, so that the unit of time cannot change the draws.
    means = np.diff(result.mean(np.r_[0, ends])).round(5).clip(0)
    counts = rng.poisson(rng.gamma((means / extra).round(5), extra, (_REFITS, len(ends))))
    records: list[FailureData] = [FailureCounts(ends, row) for row in counts]
    if not MODELS[result.model].supports(records[0]):
        lasts = (np.repeat(ends, row) for row in counts)
        records = [FailureTimes(np.sort(t - ends[0] * rng.random(len(t))).clip(0), data.end) for t in lasts]
    return [refit for refit in fit_many(result.model, records) if refit.status != "failed"] or [result]


def model_paths(result: FitResult, data: FailureData, seed: int) -> tuple[Array, Candidate]:
    """Paths that hold the doubt about the parameters, and the overdispersion of the counts to come."""
    with np.errstate(all="ignore"):
        means = np.diff([r.mean(data.end * (1 + AHEAD)) for r in (result, *refits(result, data, seed))])
    own, *others = np.nan_to_num(means, nan=1e12).clip(1e-9, 1e12)
    steps = np.array(others)[np.arange(PATHS) % len(others)].T
    # The gamma factor gives a quarter of a span the variance φ·mean.
    usual = np.interp(0.25, AHEAD[1:], np.cumsum(own))
    shape = np.clip(usual / max(overdispersion(result, data) - 1, 1e-9), 0.5, 1e6)
    factors = gammaincinv(shape, even_draws(seed)[:, 0]) / shape
    widths = np.diff(AHEAD)
    note = "The chosen basis. Its range covers the doubt about the parameters and the scatter of the counts."
    candidate = Candidate(MODELS[result.model].name, note, np.log(own / widths), widths**0, result.model)
    return np.log(steps * factors / widths[:, None]), candidate
