"""Tell whoever started the flow in this process what it is doing."""

from collections.abc import Callable
from contextvars import ContextVar

listener: ContextVar[Callable[[str], None] | None] = ContextVar("progress", default=None)


def report(activity: str) -> None:
    if listen := listener.get():
        listen(activity)
