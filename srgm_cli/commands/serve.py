"""`srgm serve`"""

from datetime import datetime
from typing import Annotated

import typer

from data_contracts.settings import Settings
from srgm_cli import prefect_logs
from srgm_cli.options import with_settings
from srgm_cli.terminal import console, plain


@with_settings("out", "serve", "run")
def serve_command(
    settings: Settings,
    verbose: Annotated[bool, typer.Option("--verbose", "-v", help="Show Prefect's log.")] = False,
) -> None:
    """Start Prefect with its UI, and run nightly and whenever an export arrives in the inbox."""
    prefect_logs.configure(verbose=verbose)
    _say("Starting Prefect...")
    from deployments.service import serve

    serve(settings, _say, verbose=verbose)


def _say(message: str) -> None:
    console.print(f"{datetime.now():%Y-%m-%d %H:%M:%S}  {plain(message)}", soft_wrap=True)
