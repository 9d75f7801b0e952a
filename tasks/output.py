"""Tasks that put results out."""

from contextlib import suppress

from prefect.runtime import flow_run

from srgm_results.analysis import Analysis
from srgm_results.batch import Batch
from srgm_results.intake import Job
from srgm_results.publishing import publish_result, record_refusals, refresh_index
from srgm_results.status import status_of
from srgm_results.stored import StoredRun
from srgm_results.tables import build_tables
from tasks import artifacts, events
from tasks.policy import can_retry, io_step, step
from tasks.run import Outcome, Run


@io_step(task_run_name="publish")
def publish(advised: Batch[tuple[Job, Analysis]], sources: set[str], run: Run) -> Outcome:
    batch: Batch[StoredRun] = Batch(advised)
    for job, analysis in advised.items:
        with batch.attempt(job.source, job.dataset.name, retry=can_retry()):
            manifest = job.provenance.manifest(job.dataset.name, run.id, flow_run.id)
            batch.items.append(publish_result(run.store, build_tables(analysis, run.id), manifest))
    limit = run.settings.stale_after_days
    outcome = Outcome()
    outcome.published = [status_of(run.store, stored, run.started, limit) for stored in batch.items]
    outcome.unchanged = [status_of(run.store, stored, run.started, limit) for stored in batch.unchanged]
    outcome.refused = outcome.new_refusals = batch.refused
    # On a full disk the refusals already say so, and must still reach the user.
    with suppress(*([OSError] if batch.refused and not can_retry() else [])):
        outcome.new_refusals = record_refusals(run.store, sources, batch.refused)
        refresh_index(run.store, limit)
    return outcome


@step(task_run_name="announce")
def announce(outcome: Outcome, run: Run) -> None:
    """Events for automations, and artifacts for the UI."""
    project = run.settings.serve.project
    for status in outcome.published:
        if status.verdict_changed:
            events.verdict_changed(status, project)
    for refusal in outcome.new_refusals:
        events.input_refused(refusal, project)
    artifacts.show(outcome)
