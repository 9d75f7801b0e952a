"""The HTML pages, made from the published tables alone."""

from srgm_results.pages.index import render_index
from srgm_results.pages.report import forecast_chart, render_report

__all__ = ["forecast_chart", "render_index", "render_report"]
