"""One run's record on disk."""

import contextlib
import json
import os
import secrets
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict
from enum import StrEnum
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacectl.config.resolve import applied_tuning, from_plain, settings, to_plain
from spacectl.config.schema import RunConfig, Section
from spacectl.errors import UserError
from spacectl.fingerprint.earlier import earlier_fingerprint, with_law
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.store.bucket import Bucket, absolute, is_s3
from spacectl.support.commit import current_commit
from spacectl.support.files import plain, read_json, write_json, write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
RECORD = "run.json"
_commit_of_this_process = cache(current_commit)


class Status(StrEnum):
    PLANNED = "planned"
    RUNNING = "running"
    STOPPED = "stopped"
    FINISHED = "finished"
    PRUNED = "pruned"  # ended early by a search
    FAILED = "failed"
    # The last two are never stored: readers work them out.
    INTERRUPTED = "interrupted"  # recorded as running, but its process is gone
    DAMAGED = "damaged"  # its record cannot be read


# A run with one of these statuses needs no more work.
COMPLETE = (Status.FINISHED, Status.PRUNED)


class NewerFormat(UserError):
    pass


class RunFolder:
    def __init__(self, path: str | Path):
        self.path = Path(path)
        self.policy = self.path / "policy"
        self.checkpoints = self.path / "checkpoints"
        self.traceback = self.path / "traceback.txt"
        self._metrics = self.path / "metrics.jsonl"

    @property
    def run_id(self) -> str:
        return self.path.name

    def exists(self) -> bool:
        return (self.path / RECORD).is_file()

    def prepare(
        self,
        config: RunConfig,
        command: list[str],
        carried: Mapping[str, str] | None = None,
        fingerprint: Fingerprint | None = None,
    ) -> None:
        """Record that the run is to be started or continued with this config."""
        # Runs in different outputs may have the same id, but each has a W&B run of its own.
        wandb_id = {"wandb_id": f"{self.run_id}-{secrets.token_hex(4)}"}
        fresh: dict[str, Any] = {"steps": 0, "cpu_seconds": 0.0, "peak_memory_mb": 0.0, **wandb_id}
        record = self.record_if_readable() or fresh
        if self._is_a_copy():
            record |= wandb_id
        record.pop("inputs", None)
        budget = max(config.steps, self._least_budget(record)) if config.controller.learns else 0
        extended_from = record.get("extended_from", [])
        if record["steps"] and budget != record["planned_steps"]:
            extended_from = [*extended_from, record["planned_steps"]]
        write_json(self.path / "config.json", to_plain(config))
        planned = {
            "format_version": FORMAT_VERSION,
            "run_id": self.run_id,
            "status": Status.PLANNED,
            "error": None,
            "warnings": [],
            "carried": carried or {},
            "command": command,
            "commits": _commits(record),
            "experiment": config.experiment,
            "label": config.label,
            "kind": config.kind,
            "planned_steps": budget,
            "extended_from": extended_from,
            "settings": settings(config),
            "tuning": applied_tuning(config),
            "summary": {},
            "plots": [],
            "fingerprint": (fingerprint or Fingerprint.of(config)).to_plain(),
        }
        write_json(self.path / RECORD, record | planned)

    def note_commit(self) -> None:
        """The run is to go on with the present code."""
        self.update(commits=_commits(self.record()))

    @staticmethod
    def _least_budget(record: dict[str, Any]) -> int:
        """Steps once taken count, whatever is asked for later."""
        return int(min(record["steps"], record.get("planned_steps", 0)))

    def _is_a_copy(self) -> bool:
        """Whether the folder in which this run was planned before is another, and still there."""
        with contextlib.suppress(UserError, OSError):
            original = Path(read_json(self.path / "config.json")["output"], self.run_id)
            return not original.samefile(self.path)
        return False

    def record(self) -> dict[str, Any]:
        record = read_json(self.path / RECORD)
        version = record.get("format_version") if isinstance(record, dict) else None
        if not isinstance(version, int):
            raise UserError(f"{self.path / RECORD} is not a spacectl run record.")
        if version > FORMAT_VERSION:
            raise NewerFormat(
                f"{self.path} has a format newer than this spacectl's. Upgrade spacectl."
            )
        return dict(record)

    def record_if_readable(self) -> dict[str, Any]:
        """Empty if there is none, or a power cut has damaged it: the checkpoints still count."""
        try:
            return self.record()
        except NewerFormat:
            raise
        except UserError:
            return {}

    def update(self, **changes: Any) -> None:
        write_json(self.path / RECORD, self.record() | changes)

    def add_warning(self, message: str) -> None:
        known = self.record().get("warnings", [])
        if message not in known:
            self.update(warnings=[*known, message])

    def config(self) -> RunConfig:
        """Paths of files that a submission carried along lead to their copies."""
        data = read_json(self.path / "config.json")
        carried = self.record().get("carried", {}) if self.exists() else {}
        return from_plain(relocated(data, carried, self._output))

    @property
    def _output(self) -> Path:
        return self.path.resolve().parent

    def with_present_files(self, config: dict[str, Any]) -> dict[str, Any]:
        """A plain config in which only the paths that have gone lead to this run's copies."""
        carried = self.record_if_readable().get("carried", {}) if self.exists() else {}
        return dict(relocated(config, carried, self._output, keep=os.path.exists))

    def fingerprint(self, record: dict[str, Any] | None = None) -> Fingerprint:
        """Of what the run was made with. `record` is its own, if that has been read already."""
        record = record or self.record()
        if "fingerprint" in record:
            return Fingerprint.from_plain(record["fingerprint"])
        settings, carried = with_law(record["settings"]), record.get("carried")
        built_in = not any(
            key.endswith(("code_hash", "digest")) and v for key, v in settings.items()
        )
        config = {}
        if record.get("inputs") or settings.get("task.name") == "gym" or not built_in:
            config = read_json(self.path / "config.json")
        copy = relocated(config, carried, self._output) if carried else None
        return earlier_fingerprint(settings, config, record.get("inputs"), copy)

    def append_metrics(self, row: Mapping[str, float]) -> None:
        with self._metrics.open("a") as file:
            file.write(json.dumps(plain(dict(row))) + "\n")

    def metrics(self) -> list[dict[str, Any]]:
        """The logged rows, less any line that a crash or a running job has left unfinished."""
        content = self._metrics.read_bytes() if self._metrics.exists() else b""
        rows = []
        for line in content.split(b"\n")[:-1]:
            with contextlib.suppress(ValueError):
                rows.append(json.loads(line))
        return rows

    def rewind_metrics(self, steps: int) -> None:
        """Drop what was logged after `steps`, because a resumed run logs it again."""
        kept = [row for row in self.metrics() if row["steps"] <= steps]
        write_text(self._metrics, "".join(json.dumps(row) + "\n" for row in kept))

    def write_tables(self, tables: Mapping[str, "pd.DataFrame"], plots: list[Any]) -> None:
        for name, table in tables.items():
            text = table.to_csv(index=False, float_format="%.9g", lineterminator="\n")
            write_text(self.path / "tables" / f"{name}.csv", text)
        self.update(plots=[asdict(plot) for plot in plots])

    def table(self, name: str) -> "pd.DataFrame":
        import pandas as pd  # launchers use this module, and start sooner without it

        return pd.read_csv(self.path / "tables" / f"{Path(name).name}.csv")


def _commits(record: Mapping[str, Any]) -> list[str | None]:
    """Those under which a run took its steps, then the present one. None is an unknown one."""
    earlier = record.get("commits", [None]) if record["steps"] else []
    return list(dict.fromkeys([*earlier, _commit_of_this_process()]))


def relocated(
    value: Any, carried: Mapping[str, str], output: Path, keep: Callable[[str], bool] | None = None
) -> Any:
    """A config in which each path at or below a key of `carried` leads into `output` instead."""
    if isinstance(value, Section):
        return type(value)(**relocated(vars(value), carried, output, keep))
    if isinstance(value, dict):
        return {key: relocated(item, carried, output, keep) for key, item in value.items()}
    if isinstance(value, list):
        return [relocated(item, carried, output, keep) for item in value]
    for original in sorted(carried, reverse=True) if isinstance(value, str) else ():
        if Path(value).is_relative_to(original) and not (keep and keep(value)):
            return str(output / carried[original] / Path(value).relative_to(original))
    return value


def find_runs(*roots: str | Path) -> list[RunFolder]:
    """The run folders at or below `roots`, each once. Those on S3 are fetched to a cache."""
    found: dict[Path, RunFolder] = {}
    for root in map(_readable, roots):
        if not root.is_dir():
            raise UserError(f"{root} is not a folder. Give the `output` of a training.")
        found |= {path: RunFolder(path) for path in _search(root.resolve())}
    return list(found.values())


def _readable(root: str | Path) -> Path:
    if not is_s3(root):
        return Path(root)
    bucket = _cached(absolute(root))
    bucket.local.mkdir(parents=True, exist_ok=True)
    bucket.fetch(wanted=lambda name: not {"checkpoints", "logs"} & set(name.split("/")))
    return bucket.local


@cache
def _cached(url: str) -> Bucket:
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Bucket(url, root / "spacectl" / "s3" / url.removeprefix("s3://"))


def _search(folder: Path) -> Iterator[Path]:
    if (folder / RECORD).exists() or (folder / "config.json").exists():
        yield folder
        return
    for child in sorted(folder.iterdir()):
        skipped = child.name in ("wandb", "logs", "carried") or child.name.startswith(".")
        if child.is_dir() and not child.is_symlink() and not skipped:
            yield from _search(child)
