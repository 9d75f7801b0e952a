"""The page of all data sets."""

from __future__ import annotations

import re
from collections import Counter
from datetime import datetime
from urllib.parse import quote

from srgm_results.pages.templating import render
from srgm_results.status import Status
from srgm_results.store import Refusal


def render_index(statuses: list[Status], refusals: list[Refusal], now: datetime) -> str:
    entries = [
        {"status": status, "link": _link(status), "refusals": _against(status, refusals)}
        for status in sorted(statuses, key=_place)
    ]
    tally = Counter(status.latest["verdict"] for status in statuses)
    return render("index.html", entries=entries, refusals=refusals, tally=tally, now=now)


def _place(status: Status) -> tuple[bool, str]:
    """By name, with 2.9 before 2.10. Data sets too small to forecast go last, or they would bury the rest."""
    name = re.sub(r"\d+", lambda digits: digits[0].zfill(20), status.latest["dataset"].casefold())
    return status.latest["new_median"] is None, name


def _link(status: Status) -> str:
    return quote(f"{status.run.path.parent.name}/{status.run.path.name}/report.html")


def _against(status: Status, refusals: list[Refusal]) -> list[Refusal]:
    """A refused file stands against each of its sheets and groups."""
    names = (status.latest["dataset"], status.run.manifest["source"])
    return [refusal for refusal in refusals if refusal.dataset in names]
