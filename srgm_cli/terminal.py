"""The terminal, on which users' text is never markup or a control sequence."""

import re

from rich.console import Console

console = Console(markup=False, highlight=False, emoji=False)
errors = Console(markup=False, highlight=False, emoji=False, stderr=True)

_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def plain(text: object) -> str:
    """`text` with control characters made harmless."""
    return _CONTROL.sub("\ufffd", str(text))
