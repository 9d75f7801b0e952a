"""Prefect's and its libraries' console output, which only `--verbose` shows."""

import os
import warnings


def configure(*, verbose: bool) -> None:
    """Call before importing Prefect. Logs still reach the UI, and child processes inherit the choice."""
    if verbose:
        os.environ.setdefault("PREFECT_LOGGING_EXTRA_LOGGERS", "srgm_results")
        return
    os.environ.setdefault("PREFECT_LOGGING_HANDLERS_CONSOLE_LEVEL", "CRITICAL")
    os.environ.setdefault("PREFECT_LOGGING_INTERNAL_LEVEL", "CRITICAL")
    os.environ.setdefault("PYTHONWARNINGS", "ignore")
    warnings.simplefilter("ignore")
