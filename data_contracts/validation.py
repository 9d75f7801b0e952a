"""The gate before fitting: Great Expectations decides what is set aside and what is refused."""

from collections.abc import Sequence
from importlib import import_module

from data_contracts.contracts.rules import Breaks
from data_contracts.dataset import Dataset
from data_contracts.errors import InputError
from data_contracts.ingested import Ingested
from data_contracts.outcome import conclude


def warm_up() -> None:
    """Import Great Expectations, which takes seconds, so that a thread can do it during other work."""
    import_module("data_contracts.contracts.expectations")


def validate(batch: Sequence[Ingested]) -> list[list[Dataset] | InputError]:
    """For each input its data sets (several with `group_by`), or the reason why it is refused."""
    from data_contracts.contracts.expectations import check_with_expectations

    breaks: dict[int, Breaks] = {}
    for kind in dict.fromkeys(item.kind for item in batch):
        frames = {index: item.frame for index, item in enumerate(batch) if item.kind == kind}
        breaks.update(zip(frames, check_with_expectations(kind, list(frames.values())), strict=True))
    return [_datasets(item, breaks[index]) for index, item in enumerate(batch)]


def _datasets(item: Ingested, breaks: Breaks) -> list[Dataset] | InputError:
    try:
        outcome = conclude(item, breaks)
    except InputError as error:
        return error.with_traceback(None)
    if outcome.account and outcome.account.why_empty:
        return InputError(outcome.account.why_empty)
    return outcome.datasets
