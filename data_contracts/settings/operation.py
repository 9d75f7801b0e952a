"""The `[run]` and `[serve]` tables: where the work is done, and when."""

from pathlib import Path
from typing import Literal
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from data_contracts.settings.section import Section


class RunSettings(Section):
    runner: Literal["threads", "dask"] = "threads"
    """Where the fits run. Dask needs the `dask` extra."""
    workers: int | None = Field(None, ge=1)
    """How many threads or local Dask workers. Default: one thread, or a Dask worker per core."""
    dask_address: str | None = None
    """A running Dask scheduler to use, such as "tcp://127.0.0.1:8786". Implies the Dask runner."""
    batch_size: int = Field(250, ge=1)
    """How many files share one set of tasks. Lower it to save memory."""


class ServeSettings(Section):
    inbox: Path = Path("inbox")
    """The folder that is watched, and read every night."""
    cron: str = "0 2 * * *"
    """When the nightly run starts."""
    cron_timezone: str = "UTC"
    """The time zone of that schedule, such as "Europe/Paris"."""
    host: str = "127.0.0.1"
    """The address to listen on. Any but loopback needs PREFECT_SERVER_API_AUTH_STRING."""
    port: int = Field(4200, ge=1, le=65535)
    """The port of the Prefect server and its UI."""
    settle_seconds: float = Field(5, gt=0)
    """How long a file must rest before it counts as completely written."""
    project: str = Field("default", pattern=r"^[a-z0-9][a-z0-9-]*$")
    """Names the deployments and the event, so that several inboxes can share one Prefect server."""
    notify_url: str | None = Field(None, pattern=r"^https?://")
    """A webhook to call when a verdict changes or a file is refused."""

    @field_validator("cron_timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError('use a time zone name such as "UTC" or "Europe/Paris"') from None
        return name
