"""A study's folder. It keeps each finished stage's evidence, and deletes nothing that is stale."""

import hashlib
import json
import shutil
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spacectl.errors import UserError
from spacectl.readers.user_files import digest
from spacectl.store.bucket import is_s3
from spacectl.store.locks import FileLock
from spacectl.store.output import STUDY_MARK
from spacectl.support.commit import current_commit
from spacectl.support.files import plain, read_json, write_json
from spacectl.version import VERSION

PAGE, RECORD, FLIGHT = "review.html", "review.json", "flight"
RUNS, EVIDENCE, EARLIER = "runs", "evidence", "earlier"
_RESULT = "result.json"


@dataclass(frozen=True)
class Evidence:
    """One stage's files, and what it found."""

    path: Path
    result: dict[str, Any]


class StudyFolder:
    def __init__(self, location: str | Path):
        if is_s3(location):
            raise UserError("A study needs a folder, which a cluster's nodes share. Change -o.")
        self.path = Path(location)
        self.runs = self.path / RUNS
        self.code = f"{VERSION} {current_commit() or ''}".strip()
        self._aside: Path | None = None
        if self.path.exists() and not self.path.is_dir():
            raise UserError(f"{self.path} is a file. Give a folder with -o.")
        flight = self.path / FLIGHT
        if flight.exists() and not (self.path / STUDY_MARK).exists():
            raise UserError(f"{flight} exists, and no study has written it. Choose another -o.")

    @contextmanager
    def lock(self) -> Iterator[None]:
        lock = FileLock(self.path)
        if not lock.acquire():
            raise UserError(f"Another study is using {self.path}. Wait, or choose another -o.")
        try:
            (self.path / STUDY_MARK).touch()
            yield
        finally:
            lock.release()

    def place(self, stage: str, *inputs: object) -> Path:
        """The `inputs` must cover all that decides the stage's result."""
        key = digest(json.dumps(plain([self.code, inputs]), sort_keys=True, default=str), 12)
        return self.path / EVIDENCE / f"{stage}-{key}"

    def found(self, place: Path) -> Evidence | None:
        try:
            return Evidence(place, dict(read_json(place / _RESULT)))
        except UserError:
            return None

    def keep(self, place: Path, work: Callable[[Path], dict[str, Any]]) -> Evidence:
        """Do the `work` unless it is done. Its result is written last, so a kill leaves none."""
        if not (found := self.found(place)):
            write_json(place / _RESULT, work(place))
            found = Evidence(place, dict(read_json(place / _RESULT)))
        return found

    def all_found(self, stage: str) -> list[Evidence]:
        places = sorted((self.path / EVIDENCE).glob(f"{stage}-*"))
        return [found for place in places if (found := self.found(place))]

    def review(self) -> dict[str, Any]:
        """What review.json holds; empty if there is none."""
        try:
            return dict(read_json(self.path / RECORD))
        except (UserError, TypeError, ValueError):
            return {}

    def set_aside(self, *names: str) -> None:
        """Move them to earlier/N, which is one folder for each command that moves anything."""
        for name in (name for name in names if (self.path / name).exists()):
            if not self._aside or (self._aside / name).exists():
                taken = (p.name for p in (self.path / EARLIER).glob("*") if p.name.isdecimal())
                self._aside = self.path / EARLIER / str(max(map(int, taken), default=0) + 1)
            (self._aside / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).rename(self._aside / name)

    def withdraw_review(self, unless_key: str | None = None) -> None:
        """A review of other inputs must not stand while this study runs, or after it is killed."""
        if not unless_key or self.review().get("key") != unless_key:
            self.set_aside(RECORD, PAGE, FLIGHT)

    def hand_over(self, export: Path | None) -> None:
        """Make flight/ a copy of the export that was verified, or leave none."""
        flight, draft = self.path / FLIGHT, self.path / f".{FLIGHT}.part"
        if export and flight.exists() and digests(export).items() <= digests(flight).items():
            return
        self.set_aside(FLIGHT)
        if export:
            shutil.rmtree(draft, ignore_errors=True)
            shutil.copytree(export, draft)
            draft.rename(flight)


def digests(folder: Path) -> dict[str, str]:
    """Each file's SHA-256."""
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    return {
        str(file.relative_to(folder)): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in files
    }
