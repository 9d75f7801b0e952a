"""`srgm init`"""

from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer

from data_contracts.errors import InputError
from data_contracts.settings import Settings
from data_contracts.settings.loading import DEFAULT_FILE
from data_contracts.settings.reference import template
from data_contracts.sources import find_sources
from data_contracts.wording import listed
from srgm_cli.terminal import console, plain


def init_command(
    sample: Annotated[Path | None, typer.Argument(help="An export, to note how it is read.")] = None,
    config: Annotated[Path, typer.Option(help="The file to write.")] = DEFAULT_FILE,
    force: Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")] = False,
) -> None:
    """Write a commented srgm.toml."""
    if config.exists() and not force:
        raise InputError(f"{config} exists already. Edit it, or replace it with --force.")
    notes = list(_notes(sample)) if sample else []
    config.write_text(template(notes, sample.name if sample else None), encoding="utf-8")
    console.print(plain(f"Wrote {config}. Every setting in it is a comment until you remove its #."))


def _notes(sample: Path) -> Iterator[str]:
    from data_contracts.inspection import inspect

    for source in find_sources([sample], Settings()):
        files = source.read()
        try:
            reports = inspect(source.name, files, source.settings.input)
        except InputError as error:  # often the very reason for wanting a settings file
            console.print(plain(f"The sample needs a setting or a correction: {error}"), style="yellow")
            yield f"The sample is refused as it stands: {error}"
            continue
        for report in reports:
            yield f"{report['name']} gives {report['defects']:,} defects from {report['records']:,} records."
            yield from (f"- {label}: {text}" for label, text in report["reading"].items())
            for field, counts in report["values"].items():
                if counts:
                    yield f"- Values of {field}: {listed((f'{v} ({n})' for v, n in counts.items()), 12)}"
            yield from (f"- Warning: {warning}" for warning in report["warnings"])
