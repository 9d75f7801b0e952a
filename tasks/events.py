"""The Prefect events that the pipeline listens for and sends."""

from prefect.events import emit_event

from srgm_results.names import folder_name
from srgm_results.status import Status
from srgm_results.store import Refusal

DATA_ARRIVED = "srgm.data.arrived"
VERDICT_CHANGED = "srgm.verdict.changed"
INPUT_REFUSED = "srgm.input.refused"


def _emit(event: str, dataset: str, project: str, **payload: str) -> None:
    resource = {
        "prefect.resource.id": f"srgm.dataset.{folder_name(dataset)}",
        "prefect.resource.name": dataset,
        "srgm.project": project,
    }
    emit_event(event, resource, payload={"dataset": dataset, **payload})


def verdict_changed(status: Status, project: str) -> None:
    latest = status.latest
    previous = status.previous["verdict"] if status.previous else ""
    details = {"verdict": latest["verdict"], "previous": previous, "message": latest["summary"]}
    _emit(VERDICT_CHANGED, latest["dataset"], project, **details)


def input_refused(refusal: Refusal, project: str) -> None:
    _emit(INPUT_REFUSED, refusal.dataset, project, message=refusal.message)
