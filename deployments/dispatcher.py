"""Start the deployments' due runs, one at a time.

Prefect's own `serve` executes every late run and ends on a server error, so we do the polling.
"""

from __future__ import annotations

import subprocess
import sys
import tempfile
from contextlib import suppress
from datetime import UTC, datetime
from uuid import UUID

import psutil
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, StateType
from prefect.client.schemas.responses import FlowRunResponse, SetStateStatus
from prefect.states import Cancelled, Crashed, Pending, State

from deployments.server import child_environment


class Dispatcher:
    def __init__(self, client: SyncPrefectClient, deployments: list[UUID], *, verbose: bool = False) -> None:
        self._client, self._deployments = client, deployments
        self._output = None if verbose else subprocess.DEVNULL
        # Prefect puts the working folder on the import path, where a user's `flows` would hide ours.
        self._workspace = tempfile.TemporaryDirectory(prefix="srgm-")
        self._running: tuple[UUID, subprocess.Popen[bytes]] | None = None

    def due(self) -> list[FlowRunResponse]:
        return self._client.get_scheduled_flow_runs_for_deployments(self._deployments, datetime.now(UTC))

    def poll(self) -> FlowRun | None:
        """Start the next run if none is going. Returns a run that has just ended."""
        if self._running is None:
            self._start_next()
            return None
        run_id, process = self._running
        if process.poll() is None:
            return None
        self.close_stranded()
        run = self._client.read_flow_run(run_id)
        self._running = None
        return run

    def close_stranded(self) -> None:
        """Mark runs that no process is executing as crashed, or the UI shows them running for ever."""
        unfinished = [StateType.PENDING, StateType.RUNNING, StateType.CANCELLING]
        for run in self._client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": self._deployments}}),
            flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": unfinished}}}),
        ):
            state: State = Crashed(message="The run's process stopped. The next run does what was left.")
            self._client.set_flow_run_state(run.id, state, force=True)

    def stop(self) -> None:
        """End the current run with all its processes. Publishing is safe against that at any moment."""
        if self._running is None:
            return
        family: list[psutil.Process] = []
        with suppress(psutil.NoSuchProcess):
            leader = psutil.Process(self._running[1].pid)
            family = [leader, *leader.children(recursive=True)]
        for process in family:
            with suppress(psutil.NoSuchProcess):
                process.kill()
        self._running[1].wait()
        self._running = None
        self.close_stranded()

    def _start_next(self) -> None:
        due = self.due()
        if not due:
            return
        run = due[0]
        # A run reads the inbox as it is now, so it does the work of every waiting run like it.
        for other in due[1:]:
            if other.parameters == run.parameters:
                state: State = Cancelled(name="Superseded", message=f"Run {run.id} does the same work.")
                self._client.set_flow_run_state(other.id, state, force=True)
        if self._client.set_flow_run_state(run.id, Pending()).status != SetStateStatus.ACCEPT:
            return
        process = subprocess.Popen(
            [sys.executable, "-m", "prefect", "flow-run", "execute", str(run.id)],
            cwd=self._workspace.name,
            env=child_environment(),
            stdin=subprocess.DEVNULL,
            stdout=self._output,
            stderr=self._output,
            start_new_session=True,
        )
        self._running = run.id, process
