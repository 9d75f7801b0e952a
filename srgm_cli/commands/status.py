"""`srgm status`"""

from __future__ import annotations

import json
from dataclasses import asdict
from datetime import UTC, datetime
from typing import TYPE_CHECKING, Annotated

import typer

from data_contracts.errors import InputError
from data_contracts.settings import Settings
from srgm_cli.options import with_settings
from srgm_cli.terminal import console

if TYPE_CHECKING:
    from srgm_results.status import Status
    from srgm_results.store import Refusal


@with_settings("out", "stale_after_days")
def status_command(
    settings: Settings,
    datasets: Annotated[list[str] | None, typer.Argument(help="Only these data sets.")] = None,
    check: Annotated[
        bool, typer.Option("--check", help="Exit with 3 unless every verdict is release.")
    ] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Show each data set's latest verdict, and what changed since the run before."""
    from srgm_results.status import overview
    from srgm_results.store import Store

    statuses, refusals = overview(Store(settings.out), datetime.now(UTC), settings.stale_after_days)
    known = {status.latest["dataset"] for status in statuses} | {refusal.dataset for refusal in refusals}
    if not known:
        raise InputError(f"{settings.out}: no results here. Run `srgm run FILE` first, or give --out.")
    if missing := [name for name in datasets or () if name not in known]:
        raise InputError(
            f"{settings.out}: no data set '{missing[0]}'. Choose from: {', '.join(sorted(known))}."
        )
    if datasets:
        statuses = [status for status in statuses if status.latest["dataset"] in datasets]
        # A refused file stands against each of its sheets and groups.
        sources = {status.run.manifest["source"] for status in statuses}
        refusals = [each for each in refusals if each.dataset in datasets or each.dataset in sources]
    (_print_json if as_json else _print)(statuses, refusals)
    if check and any(status.latest["verdict"] != "release" for status in statuses):
        raise typer.Exit(3)
    if check and refusals:  # an older `release` must not pass for the export that was refused
        raise typer.Exit(1)


def _print(statuses: list[Status], refusals: list[Refusal]) -> None:
    from srgm_cli import show

    for status in statuses:
        show.verdict(status.latest, status.warnings)
        show.line(status.latest["policy"], "dim")
        show.line(f"Published {status.latest['published_at']:%Y-%m-%d %H:%M} UTC. {status.change}")
        show.path_line("Report", status.run.path / "report.html")
        console.print()
    show.refusals(refusals)


def _print_json(statuses: list[Status], refusals: list[Refusal]) -> None:
    datasets = [
        status.latest
        | {"warnings": status.warnings, "age_days": status.age_days, "stale": status.stale is not None}
        | {"previous_verdict": status.previous and status.previous["verdict"], "change": status.change}
        | {"path": str(status.run.path)}
        for status in statuses
    ]
    everything = {"datasets": datasets, "refused": [asdict(refusal) for refusal in refusals]}
    print(json.dumps(everything, indent=2, default=datetime.isoformat))
