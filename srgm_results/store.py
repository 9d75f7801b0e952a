"""The results folder. Whatever is in it is whole, whenever a writer dies."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path

from filelock import FileLock

from data_contracts.errors import InputError
from data_contracts.sources import STORE_MARKER
from srgm_results.names import RUN_ID, folder_name
from srgm_results.stored import Row, StoredRun


@dataclass(frozen=True)
class Refusal:
    """Why a data set has no result for its newest input."""

    dataset: str
    source: str
    message: str
    paths: tuple[str, ...] = ()  # absolute


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _sync_folder(path: Path) -> None:
    with suppress(OSError):  # Windows and some network file systems cannot
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


class Store:
    def __init__(self, root: Path) -> None:
        self.root = root
        self._private = root / STORE_MARKER

    def runs(self, dataset: str) -> list[StoredRun]:
        """A data set's results, oldest first."""
        return self._runs_in(self.root / folder_name(dataset))

    def all_runs(self) -> list[list[StoredRun]]:
        folders = sorted(self.root.iterdir()) if self.root.is_dir() else []
        return [runs for folder in folders if (runs := self._runs_in(folder))]

    def history(self, dataset: str, before: str, most: int = 30) -> list[Row]:
        """The recommendations that came before a run, oldest first. A damaged one must not block the next."""
        found = []
        for run in [run for run in self.runs(dataset) if run.path.name < before][-most:]:
            with suppress(InputError):
                found.append(run.recommendation)
        return found

    def refusals(self) -> list[Refusal]:
        """The refusals that still stand: taking a refused file away withdraws its refusal."""
        try:
            entries = json.loads((self._private / "refused.json").read_bytes())
        except (FileNotFoundError, NotADirectoryError, ValueError):
            return []
        refusals = (Refusal(**entry | {"paths": tuple(entry["paths"])}) for entry in entries)
        return [refusal for refusal in refusals if any(map(os.path.isfile, refusal.paths))]

    def add_run(self, dataset: str, run_id: str, files: Mapping[str, bytes]) -> StoredRun:
        """Publish a result by one rename. Repeating the call changes nothing."""
        target = self.root / folder_name(dataset) / run_id
        with self._staging() as staged:
            if not target.exists():
                staged.mkdir()
                for name, content in files.items():
                    _write(staged / name, content)
                _sync_folder(staged)
                target.parent.mkdir(exist_ok=True)
                staged.rename(target)
                _sync_folder(target.parent)
        return StoredRun(target)

    def set_refusals(self, refusals: list[Refusal]) -> None:
        self.replace(f"{STORE_MARKER}/refused.json", json.dumps([asdict(r) for r in refusals]).encode())

    def replace(self, name: str, content: bytes) -> None:
        with self._staging() as staged:
            _write(staged, content)
            staged.replace(self.root / name)

    @contextmanager
    def locked(self) -> Iterator[None]:
        """One writer at a time. Re-entrant, and freed by the system when its holder dies."""
        self._private.mkdir(parents=True, exist_ok=True)
        with FileLock(self._private.resolve() / "lock", is_singleton=True):
            yield

    @contextmanager
    def _staging(self) -> Iterator[Path]:
        # One level deeper than results, so that `*/*/x.parquet` never matches unfinished work.
        staging = self._private / "staging"
        with self.locked():
            shutil.rmtree(staging, ignore_errors=True)  # what a killed writer left
            staging.mkdir()
            try:
                yield staging / "new"
            finally:
                shutil.rmtree(staging, ignore_errors=True)

    @staticmethod
    def _runs_in(folder: Path) -> list[StoredRun]:
        names = sorted(path.name for path in folder.iterdir()) if folder.is_dir() else []
        return [StoredRun(folder / name) for name in names if RUN_ID.fullmatch(name)]
