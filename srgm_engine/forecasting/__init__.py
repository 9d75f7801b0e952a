"""Forecasts of new defects. The method is set out in docs/forecasting.md."""

from __future__ import annotations

from typing import TYPE_CHECKING

from srgm_engine.data import FailureData
from srgm_engine.forecasting.distribution import Forecast
from srgm_engine.forecasting.outlook import Outlook, look_ahead

if TYPE_CHECKING:
    from srgm_engine.fitting import Fits

__all__ = ["Forecast", "Outlook", "forecast", "look_ahead"]


def forecast(data: FailureData, until: float, *, fits: Fits | None = None, seed: int = 0) -> Forecast:
    """The distribution of new defects between the end of `data` and the time `until`.

    No fitted curve improved the forecast in backtests, so `fits` leave it unchanged.
    """
    if not data.end * (1 - 1e-12) <= until < float("inf"):
        raise ValueError(
            f"until must be a finite time at or after the end of the data ({data.end:g}), not {until}"
        )
    return look_ahead(data, seed).over(max(until - data.end, 0))
