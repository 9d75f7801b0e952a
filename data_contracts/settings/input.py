"""The `[input]` table: how files are read and which defects are in scope."""

from typing import Literal

from pydantic import Field

from data_contracts.settings.section import Section


class InputSettings(Section):
    as_of: str | None = None
    """Where observation ends: a date for dated input, a time for the rest. Default: where the data ends."""
    interval: Literal["auto", "day", "week", "month"] = "auto"
    """The interval in which dated defects are counted."""
    group_by: Literal["version", "component"] | None = None
    """Make one data set per version or per component."""
    max_quarantine_share: float = Field(0.05, ge=0, le=1)
    """Refuse an export when more than this share of its rows is bad."""
