"""One run's record on disk."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

from spacectl.config.resolve import from_plain, settings, to_plain
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.files import plain, read_json, write_json, write_text

if TYPE_CHECKING:
    import pandas as pd

FORMAT_VERSION = 1
RECORD = "run.json"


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

    def prepare(self, config: RunConfig, command: list[str]) -> None:
        """Record that the run is to be started or continued with this config."""
        fresh = {"steps": 0, "cpu_seconds": 0.0, "peak_memory_mb": 0.0}
        record = self.record() if self.exists() else fresh
        write_json(self.path / "config.json", to_plain(config))
        planned = {
            "format_version": FORMAT_VERSION,
            "run_id": self.run_id,
            "status": "planned",
            "error": None,
            "command": command,
            "experiment": config.experiment,
            "label": config.label,
            "planned_steps": config.steps if config.controller.learns else 0,
            "settings": settings(config),
            "summary": {},
            "plots": [],
        }
        write_json(self.path / RECORD, record | planned)

    def record(self) -> dict[str, Any]:
        record = read_json(self.path / RECORD)
        version = record.get("format_version") if isinstance(record, dict) else None
        if not isinstance(version, int):
            raise UserError(f"{self.path / RECORD} is not a spacectl run record.")
        if version > FORMAT_VERSION:
            raise UserError(
                f"{self.path} has a format newer than this spacectl's. Upgrade spacectl."
            )
        return dict(record)

    def update(self, **changes: Any) -> None:
        write_json(self.path / RECORD, self.record() | changes)

    def config(self) -> RunConfig:
        return from_plain(read_json(self.path / "config.json"))

    def append_metrics(self, row: Mapping[str, float]) -> None:
        with self._metrics.open("a") as file:
            file.write(json.dumps(plain(dict(row))) + "\n")

    def metrics(self) -> list[dict[str, Any]]:
        """The logged rows, less a last line that a crash or a running job has left unfinished."""
        text = self._metrics.read_text() if self._metrics.exists() else ""
        return [json.loads(line) for line in text.split("\n")[:-1]]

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


def find_runs(*roots: str | Path) -> list[RunFolder]:
    """The run folders at or below `roots`, each once."""
    found: dict[Path, RunFolder] = {}
    for root in map(Path, roots):
        if not root.is_dir():
            raise UserError(f"{root} is not a folder. Give the `output` of a training.")
        found |= {path: RunFolder(path) for path in _search(root.resolve())}
    return list(found.values())


def _search(folder: Path) -> Iterator[Path]:
    if (folder / RECORD).exists() or (folder / "config.json").exists():
        yield folder
        return
    for child in sorted(folder.iterdir()):
        skipped = child.name in ("wandb", "logs") or child.name.startswith(".")
        if child.is_dir() and not child.is_symlink() and not skipped:
            yield from _search(child)
