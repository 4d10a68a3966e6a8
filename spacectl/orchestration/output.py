"""A sweep's output folder: the plan, the lock, the stop request and the logs."""

import fcntl
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.files import read_json, write_json
from spacectl.store.run_folder import FORMAT_VERSION, RunFolder


class Output:
    def __init__(self, path: str | Path):
        self.path = Path(path)
        self.log = self.path / "logs" / "ray.log"
        # Runs look for this file between iterations, wherever they are running.
        self.stop_request = self.path / "STOP"
        self._plan = self.path / "plan.json"

    @contextmanager
    def lock(self) -> Iterator[IO[str]]:
        """Held by the kernel for the processes that share the file, so the dead hold none."""
        try:
            self.log.parent.mkdir(parents=True, exist_ok=True)
            file = (self.path / ".lock").open("w")
        except OSError as error:
            raise UserError(
                f"output={self.path} cannot be written: {error.strerror}. Choose another folder."
            ) from error
        with file:
            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError as error:
                raise UserError(
                    f"Another command is using output={self.path}. Wait for it, or choose another."
                ) from error
            yield file

    def write_plan(self, runs: Mapping[str, RunConfig], command: list[str]) -> None:
        """Write every run's folder before any run starts. Finished runs are left untouched."""
        self.stop_request.unlink(missing_ok=True)
        for name, config in runs.items():
            folder = RunFolder(self.path / name)
            record = folder.record() if folder.exists() else {}
            wanted = config.steps if config.controller.learns else 0
            if record.get("status") != "finished" or record["steps"] < wanted:
                folder.prepare(config, command)
        write_json(
            self._plan, {"format_version": FORMAT_VERSION, "command": command, "runs": list(runs)}
        )

    def runs(self) -> list[RunFolder]:
        return [RunFolder(self.path / name) for name in read_json(self._plan)["runs"]]

    def unfinished(self) -> list[RunFolder]:
        return [run for run in self.runs() if run.record()["status"] != "finished"]
