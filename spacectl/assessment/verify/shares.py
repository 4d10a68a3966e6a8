"""One source's share of a verification, kept in the work folder while it is simulated.

Each part of its cases is one Parquet file, written whole or not at all, so a job that is killed
loses only the parts that were under way.
"""

import hashlib
import json
import shutil
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd

from spacectl.assessment.sources import Source
from spacectl.assessment.verify.simulation import max_rows, simulate, verification_cases
from spacectl.config.resolve import from_plain, settings, to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy, find_policy
from spacectl.orchestration.planning.inputs import named_paths, neighbours
from spacectl.readers.user_files import digest
from spacectl.store.output import CARRIED, Output
from spacectl.store.run_folder import relocated
from spacectl.support.files import atomic, read_json, write_json
from spacectl.version import VERSION


@dataclass(frozen=True)
class Share:
    # Stands for everything that decides a case, so no part outlives a change to it.
    key: str
    cases: int
    part_size: int

    @classmethod
    def of(cls, source: Source, cases: int) -> Self:
        files = [path for _, path in named_paths(to_plain(source.config)) if path.is_file()]
        files += [other for file in files for other in neighbours(file)]
        edits = [file.stat().st_mtime_ns for file in files]
        identity = [VERSION, settings(source.config), checksum(source), edits]
        return cls(digest(json.dumps(identity, sort_keys=True), 16), cases, max_rows(source.config))

    def parts(self) -> list[range]:
        starts = range(0, self.cases, self.part_size)
        return [range(start, min(start + self.part_size, self.cases)) for start in starts]

    def file(self, part: range) -> str:
        return f"{self.key}/{part.start}-{part.stop}.parquet"

    def missing(self, work: Output) -> list[range]:
        return [part for part in self.parts() if not (work.path / self.file(part)).exists()]

    def write(self, work: Output, part: range, table: pd.DataFrame) -> None:
        with atomic(work.path / self.file(part), durable=True) as file:
            table.to_parquet(file, index=False, use_dictionary=False)
        work.publish(self.file(part))

    def read(self, work: Output) -> Iterator[pd.DataFrame]:
        return (pd.read_parquet(work.path / self.file(part)) for part in self.parts())

    def save_source(self, work: Output, source: Source, carried: dict[str, str]) -> None:
        """For workers in other processes. `carried` leads to the copies of the user's files."""
        folder = work.path / self.key / "source"
        if source.policy:
            source.policy.save(folder)
        write_json(folder / "source.json", {"config": to_plain(source.config), "carried": carried})
        work.publish(f"{self.key}/source")

    def load_source(self, work: Output) -> tuple[RunConfig, Policy | None]:
        work.fetch(f"{self.key}/source", CARRIED)
        folder = work.path / self.key / "source"
        saved = read_json(folder / "source.json")
        config = from_plain(relocated(saved["config"], saved["carried"], work.path))
        return config, Policy.load(folder) if config.controller.learns else None

    def discard(self, work: Output) -> None:
        shutil.rmtree(work.path / self.key, ignore_errors=True)
        work.publish(self.key)


def planned_shares(work: Output) -> list[Share]:
    return [Share(**share) for share in work.plan()["shares"]]


def plan_shares(work: Output, shares: list[Share], workers: int | None) -> None:
    """As a sweep's plan without runs, so that `spacectl stop` and `logs` work on the folder."""
    work.write_plan(version=VERSION, runs=[], shares=list(map(asdict, shares)), workers=workers)


def cases_left(work: Output, shares: list[Share]) -> int:
    return sum(len(part) for share in shares for part in share.missing(work))


def simulate_part(config: RunConfig, policy: Policy | None, part: range) -> pd.DataFrame:
    return simulate(config, policy, verification_cases(np.arange(part.start, part.stop)))


def checksum(source: Source) -> str | None:
    """The SHA-256 of the policy's weights.npz, or of the file that a controller is read from."""
    if source.policy:
        return file_checksum(find_policy(source.location) / "weights.npz")
    file = getattr(source.config.controller, "file", None)
    return file_checksum(Path(file)) if file else None


def file_checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
