"""What goes out: Parquet tables, the results store, charts and pages."""

from functools import cache
from importlib.metadata import version


@cache
def package_version() -> str:
    return version("srgm-pipeline")
