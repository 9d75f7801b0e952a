"""Fitting a model of the catalogue to failure data."""

from srgm_engine.fitting.dispatch import failed_fit, find_model, fit, fit_many
from srgm_engine.fitting.result import FitResult, Fits

__all__ = ["FitResult", "Fits", "failed_fit", "find_model", "fit", "fit_many"]
