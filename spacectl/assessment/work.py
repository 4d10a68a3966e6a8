"""An assessment's work, cut into parts that any process can simulate.

Each finished part is one Parquet file in the work folder, written whole or not at all, so a job
that is killed loses only the parts that were under way.
"""

import json
import shutil
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, NamedTuple, Self

import pandas as pd
import pyarrow.parquet
from threadpoolctl import threadpool_limits

from spacectl.assessment.sources import Source
from spacectl.config.compose import composer_for
from spacectl.config.overrides import parse
from spacectl.config.schema import LauncherConfig, RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.fingerprint.inputs import changes, inputs_of
from spacectl.readers.user_files import digest
from spacectl.store.bucket import is_s3
from spacectl.store.output import Output
from spacectl.support.commit import current_commit
from spacectl.support.files import atomic
from spacectl.version import VERSION

WORK = "work"


class Kind(NamedTuple):
    # "module:name" of `simulate(config, policy, **arguments)`, which returns a part's table.
    simulate: str
    # What a part's size counts.
    unit: str


# A stored plan names only a key of this, and never code.
KINDS = {
    "verification": Kind("spacectl.assessment.verify.simulation:simulate_part", "cases"),
    "margins": Kind("spacectl.assessment.margins.table:margin_rows", "parameters"),
    "stability": Kind("spacectl.assessment.stability.table:case_rows", "cases"),
    "screening": Kind("spacectl.assessment.verify.simulation:screening_part", "cases"),
}


@dataclass(frozen=True)
class Part:
    kind: str
    # It stands for all that decides a case, so no part outlives a change to any of that.
    key: str
    arguments: Mapping[str, Any] = field(hash=False)
    size: int

    @property
    def file(self) -> str:
        return (
            f"{self.key}/{digest(json.dumps([self.kind, self.arguments], sort_keys=True))}.parquet"
        )

    def is_done(self, work: Output) -> bool:
        return (work.path / self.file).exists()

    def simulate(self, config: RunConfig, policy: Policy | None, made: Fingerprint) -> pd.DataFrame:
        with threadpool_limits(1):  # as in training, so that rounding is the same
            table = resolve_name(KINDS[self.kind].simulate)(config, policy, **self.arguments)
        check_unchanged(config, made)
        return pd.DataFrame(table)

    def write(self, work: Output, table: pd.DataFrame) -> None:
        with atomic(work.path / self.file, durable=True) as file:
            table.to_parquet(file, index=False, use_dictionary=False)
        work.publish(self.file)


@dataclass(eq=False)
class Assignment:
    """One source's parts."""

    source: Source
    parts: list[Part]
    # A guess at the processor time of all parts, where the first would tell too little of the rest.
    expected_s: float = 0.0

    @classmethod
    def of(cls, source: Source, kind: str, parts: Sequence[tuple[dict[str, Any], int]]) -> Self:
        """`parts` holds each one's arguments, as plain data, and its size."""
        simulated = source.fingerprint.on_cases(kind, "any")
        key = digest(f"{VERSION} {current_commit()} {simulated}", 16)
        return cls(source, [Part(kind, key, arguments, size) for arguments, size in parts])

    @property
    def key(self) -> str:
        return self.parts[0].key

    def read(self, work: Output) -> Iterator[pd.DataFrame]:
        for part in self.parts:  # for small files, twice as fast as pandas's own reader
            with pyarrow.parquet.ParquetFile(work.path / part.file) as file:
                table = file.read(use_threads=False).to_pandas(use_threads=False)
            yield table

    def discard(self, work: Output) -> None:
        """Only unfinished work is resumed, so no result rests on parts of another day."""
        shutil.rmtree(work.path / self.key, ignore_errors=True)
        work.publish(self.key)


# It returns once every part is in the work folder. orchestration/parts.py has the one there is.
JobRunner = Callable[[Output, Sequence[Assignment], LauncherConfig, Sequence[str]], None]


def check_unchanged(config: RunConfig, made: Fingerprint) -> None:
    """A result must not mix two versions of a file."""
    if made.simulated and (changed := changes(made.simulated, inputs_of(config), complete=False)):
        raise UserError(f"{changed[0]} changed while it was simulated. Give the command again.")


def take_launcher(
    overrides: Sequence[str], config_dirs: Sequence[str], output: str | Path | None
) -> tuple[LauncherConfig, list[str]]:
    """The launcher belongs to the assessment, and the other overrides to its sources."""
    of_launcher: list[str] = []
    others: list[str] = []
    for text in overrides:
        key = parse(text).key_or_group
        if key == "output":
            raise UserError(f"Write -o {text.partition('=')[2]} in place of {text}.")
        (of_launcher if key.partition(".")[0] == "launcher" else others).append(text)
    launcher = composer_for(config_dirs).compose(of_launcher).launcher
    if launcher.name != "local" and output is None:
        raise UserError("A cluster needs a folder that all nodes share, or s3://... Add -o DIR.")
    return launcher, others


@contextmanager
def folders(output: str | Path | None) -> Iterator[tuple[Output, Output]]:
    """The folder for the results, and the work folder in it. Without `output`, temporary ones."""
    with tempfile.TemporaryDirectory(prefix="spacectl-work-") as temporary:
        try:
            if output is not None and not is_s3(output):
                Path(output).mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise UserError(
                f"{output} cannot be made: {error.strerror}. Choose another -o."
            ) from error
        folder = Output(temporary if output is None else output)
        yield folder, Output(f"{folder.location}/{WORK}")
