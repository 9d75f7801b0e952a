"""Results as Markdown, in which users' text stays text."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence

from srgm_results.status import VERDICTS, Status
from srgm_results.store import Refusal
from srgm_results.stored import rows

_SPECIAL = re.compile(
    r"""[\\`*\[\]<>|~&\#!$@]
    | (?<![^\W_])_ | _(?![^\W_])   # inside a word, an underscore is text already
    | :(?=//) | (?<=www)\.         # addresses would become links
    | ^[-+=]""",
    re.IGNORECASE | re.VERBOSE,
)
_LIST_NUMBER = re.compile(r"^(\d+)([.)])(?= |$)")
_MOST_ROWS = 20


def text(value: object) -> str:
    """Escaped with backslashes: the Prefect UI shows character references as they are."""
    return _LIST_NUMBER.sub(r"\1\\\2", _SPECIAL.sub(r"\\\g<0>", " ".join(str(value).split())))


def table(header: Sequence[str], body: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *([text(cell) for cell in row] for row in body)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def verdict(status: Status) -> str:
    latest = status.latest
    blocks = [
        f"# {text(latest['dataset'])}: {VERDICTS[latest['verdict']].lower()}",
        f"**{text(latest['summary'])}**",
        "\n".join(f"- {text(reason)}" for reason in latest["reasons"]),
        *(f"**Warning:** {text(warning)}" for warning in status.warnings),
        text(latest["policy"]),
        f"Since the previous run: {text(status.change)}",
        f"Report: {text(status.run.path / 'report.html')}",
    ]
    return "\n\n".join(filter(None, blocks))


def contract(status: Status) -> str:
    checks, quarantine = (rows(status.run.table(name)) for name in ("checks", "quarantine"))
    outcomes = (
        (
            check["description"],
            check["column"],
            "passed" if check["passed"] else "failed",
            check["unexpected"],
        )
        for check in checks
    )
    blocks = [
        f"# {text(status.latest['dataset'])}: contract",
        table(["Expectation", "Column", "Outcome", "Bad rows"], outcomes),
    ]
    if quarantine:
        keys = ["file", "row", "column", "value", "reason"]
        shown = ([row[key] for key in keys] for row in quarantine[:_MOST_ROWS])
        blocks += [f"## Quarantined: {len(quarantine):,}", table([key.title() for key in keys], shown)]
    return "\n\n".join(blocks)


def overview(published: list[Status], unchanged: list[Status], refused: list[Refusal]) -> str:
    """A list, since the UI does not wrap the text in a table."""
    items = [(refusal.dataset, "refused", refusal.message) for refusal in refused]
    for statuses, change in ((published, None), (unchanged, "Unchanged, so skipped.")):
        for status in statuses:
            latest = status.latest
            why = " ".join(filter(None, [latest["summary"], status.stale, change or status.change]))
            items.append((latest["dataset"], VERDICTS[latest["verdict"]].lower(), why))
    return "\n".join(f"- **{text(name)}: {label}.** {text(why)}" for name, label, why in items)
