"""Small pieces of the messages shown to users."""

from collections.abc import Iterable


def quoted(text: str, width: int = 60) -> str:
    """A user's text on one line, shortened and in quotes."""
    line = " ".join("".join(c if c.isprintable() else " " for c in text[: 4 * width]).split())
    return f'"{line[: width - 1]}…"' if len(line) > width else f'"{line}"'


def listed(items: Iterable[str], most: int = 12) -> str:
    every = list(items)
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def setting(name: str, example: str = "") -> str:
    """A setting as it is named in `srgm.toml` and on the command line."""
    return f"{name} (--{name.replace('_', '-')}{' ' if example else ''}{example})"
