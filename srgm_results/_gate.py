"""Why a stored verdict must not be relied on. When in doubt, the gate closes."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache
from pathlib import Path

from data_contracts._buckets import DeniedError, StorageError
from data_contracts._places import place, remote
from data_contracts.errors import InputError, SettingsError
from data_contracts.settings import Settings, load_settings
from data_contracts.sources import Source, find_sources, is_there, printable
from data_contracts.wording import listed
from srgm_results._attempt import content_digest, judged_content, settings_digest
from srgm_results._journal import RUN, Entry, Input, Record, View, moment
from srgm_results.status import Status
from srgm_results.store import Refusal
from srgm_results.stored import Row


@dataclass(frozen=True)
class _Sight:
    """What a run would find now, if it were started as an earlier one was."""

    settings: Settings | None = None
    sources: dict[str, Source] | None = None  # by absolute path; None unless it reads an inbox
    error: str | None = None


class Gate:
    """Give it a record that was read before the statuses, so that no run can slip in between."""

    def __init__(self, record: Record, now: datetime, max_age: timedelta | None = None) -> None:
        self._record, self._now, self._max_age = record, now, max_age
        self._sight = cache(self._look)
        self._changes: dict[str, list[str]] = {}  # by fingerprint, which the sheets of one file share

    def against(self, status: Status) -> list[str]:
        source = status.run.manifest["source"]
        reasons = self._record.against(status.latest["dataset"], source)
        for entry in self._record.attempts.values():
            if entry.sources is None or source in entry.sources:
                reasons.append(self._unfinished(entry))
        reasons += self._superseded(status)
        checked = self.checked(status)
        if self._max_age is not None and self._now - checked > self._max_age:
            reasons.append(f"No run has read its export since {moment(checked)}, which is beyond --max-age.")
        return list(dict.fromkeys(reasons))

    def checked(self, status: Status) -> datetime:
        """When a run last published this result, or found its input unchanged."""
        seen, published = (
            self._record.inputs.get(status.run.manifest["source"]),
            status.latest["published_at"],
        )
        is_current = seen is not None and seen.content == judged_content(status.run)
        return max(seen.checked, published) if seen and is_current else published

    def without_result(self, statuses: list[Status], refusals: list[Refusal]) -> list[tuple[str | None, str]]:
        """Reasons that concern no listed data set, each with its source if it has one."""
        record = self._record
        known = {*record.inputs, *(status.run.manifest["source"] for status in statuses)}  # retired ones too
        shown = {text for status in statuses for text in self.against(status)} | {r.message for r in refusals}
        found: list[tuple[str | None, str]] = [(None, text) for text in self._held() if text not in shown]
        for failure in record.failures:
            if failure.source not in known and (failure.step != RUN or failure.message not in shown):
                found.append((failure.source, failure.message))
        for entry in record.attempts.values():
            if (entry.sources is None or set(entry.sources) - known) and self._unfinished(entry) not in shown:
                found.append((None, self._unfinished(entry)))
        judged = {path for seen in record.inputs.values() for path in seen.paths}
        judged |= {path for refusal in refusals for path in refusal.paths}
        for key in record.views:
            for path, source in (self._sight(key).sources or {}).items():
                if path not in judged and source.name not in known:
                    found.append((source.name, f"{printable(path)} is new, and no run has judged it yet."))
        return list(dict.fromkeys(found))

    def _held(self) -> list[str]:
        return [self._record.hold] if self._record.hold else []

    def _unfinished(self, entry: Entry) -> str:
        if entry.is_dead(self._now):
            return f"The run of {moment(entry.started)} never finished. Run again."
        return f"The run of {moment(entry.started)} has not finished yet."

    def _superseded(self, status: Status) -> Iterator[str]:
        source, judged = status.run.manifest["source"], judged_content(status.run)
        if (seen := self._record.inputs.get(source)) is None:
            # A result from before the journal: its manifest has the paths as they were typed.
            paths = [each["name"] for each in status.run.manifest["inputs"]]
            if all(remote(path) or Path(path).is_absolute() for path in paths):
                yield from _differs(paths, judged)
        elif seen.content != judged and seen.checked > status.latest["published_at"]:
            yield "A newer export gave no result for this data set. If it is finished, use `srgm retire`."
        elif seen.content != judged:
            yield from _differs(seen.paths, judged)
        else:
            yield from self._changes_since(status.run.manifest, seen)

    def _changes_since(self, manifest: Row, seen: Input) -> list[str]:
        if (key := manifest["fingerprint"]) not in self._changes:
            self._changes[key] = _differs(seen.paths, seen.content) or [
                *self._found_otherwise(manifest, seen)
            ]
        return self._changes[key]

    def _found_otherwise(self, manifest: Row, seen: Input) -> Iterator[str]:
        sight, name = self._sight(seen.view), manifest["source"]
        if sight.error:
            yield f"The next run will fail. {sight.error}"
        if sight.settings is None or not (present := [place(p) for p in seen.paths if is_there(p)]):
            return
        try:
            source = (sight.sources or {}).get(str(present[0])) or find_sources(present, sight.settings)[0]
        except SettingsError as error:
            yield f"The next run will fail. {error}"
            return
        if settings_digest(source) != seen.settings:
            yield f"The settings in {sight.settings.origin.config} have changed since the run. Run again."
        elif [str(path.absolute()) for path in source.paths] != seen.paths:
            yield f"The files of {name} are not those that were judged. Run again."
        elif source.settings.input.earlier_releases and _has_other_history(source, manifest):
            yield f"The files in earlier_releases are not those that {name} was judged with. Run again."

    def _look(self, key: str) -> _Sight:
        view = self._record.views.get(key, View(paths=[]))
        if view.config and not is_there(view.config):
            return _Sight()
        try:
            # Without a file the run had only its flags, whatever lies in the gate's own folder.
            settings = load_settings(Path(view.config), view.flags) if view.config else _from_flags(view)
            found = find_sources(view.paths, settings)
        except SettingsError as error:
            return _Sight(error=str(error)) if _can_read(view.config) else _Sight()
        return _Sight(settings, {str(p): source for source in found for p in source.paths if is_there(p)})


def _has_other_history(source: Source, manifest: Row) -> bool:
    """Given that the export and its settings are as they were. Files that are out of sight say nothing."""
    # These load the readers, which the gate otherwise does without.
    from data_contracts._earlier import read_earlier
    from srgm_results.provenance import _fingerprint

    try:
        earlier = read_earlier(source)
    except InputError:
        return False
    now = _fingerprint(
        replace(source, name=manifest["source"]), manifest["inputs"], earlier, manifest["package_version"]
    )
    return bool(now != manifest["fingerprint"])


def _from_flags(view: View) -> Settings:
    return load_settings(Path(os.devnull), view.flags)


def _can_read(path: str | None) -> bool:
    return path is not None and os.access(path, os.R_OK)


def _differs(paths: list[str], judged: str) -> list[str]:
    """Files that are out of sight say nothing."""
    try:
        sha256s = []
        for path in paths:
            with place(path).open("rb") as file:
                sha256s.append(hashlib.file_digest(file, "sha256").hexdigest())
    except OSError as error:
        is_outage = isinstance(error, StorageError) and not isinstance(error, DeniedError)
        return [f"Its export cannot be checked. {error}"] if is_outage else []
    changed = f"{listed(map(printable, paths))} has changed since it was judged. Run again."
    return [] if content_digest(sha256s) == judged else [changed]
