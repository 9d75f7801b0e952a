"""Where the fan-out runs: threads or Dask."""

from __future__ import annotations

import logging
import os
from typing import Any
from uuid import UUID

from prefect import get_run_logger
from prefect.client.schemas.objects import TaskRunResult
from prefect.futures import PrefectFuture
from prefect.task_runners import TaskRunner, ThreadPoolTaskRunner

from data_contracts.errors import RunError, SettingsError
from data_contracts.settings.operation import RunSettings
from tasks import progress
from tasks.fitting import Call, Findings


def task_runner(settings: RunSettings) -> TaskRunner[Any]:
    if settings.runner == "threads" and not settings.dask_address:
        # Fits hold the interpreter lock, so more threads only take turns, at a cost.
        return ThreadPoolTaskRunner(max_workers=settings.workers or 1)
    try:
        import dask
        from prefect_dask import DaskTaskRunner
    except ImportError:
        raise SettingsError(
            'The Dask runner is not installed. In the checkout: pip install ".[dask]"'
        ) from None
    if settings.dask_address:
        return DaskTaskRunner(address=settings.dask_address)
    # Dask's default hands freed memory back at once, which slows the fits by a third.
    dask.config.set({"distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None})
    cluster = {
        "n_workers": settings.workers or os.cpu_count(),
        "threads_per_worker": 1,
        "processes": True,
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "scheduler_kwargs": {"dashboard": False},
        "silence_logs": logging.CRITICAL,
    }
    return DaskTaskRunner(cluster_kwargs=cluster)


def fan_out(
    runner: TaskRunner[Any], calls: list[Call], after: UUID
) -> tuple[Findings, list[PrefectFuture[Findings]]]:
    """Run the calls. Returns what they found, and the futures of those that completed."""
    upstream: dict[str, Any] = {"work": {TaskRunResult(id=after)}}
    try:
        futures = [runner.submit(call.task, call.parameters, dependencies=upstream) for call in calls]
    except (OSError, ValueError) as error:
        raise RunError(f"Dask cannot be reached: {error}. Check run.dask_address, or unset it.") from None
    found, completed = Findings(), []
    for done, future in enumerate(futures):
        progress.report(f"Fitting models: {done} of {len(futures)} tasks")
        try:
            found.update(future.result())
            completed.append(future)
        except Exception as error:  # its fits become failed rows; the others go on
            get_run_logger().error("A fit task was lost: %r", error)
    return found, completed
