"""An edit to the law in a task's file changes run ids, but a learned run need not train again."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from spacectl.config.resolve import run_id
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.support.files import read_json
from spacectl.tasks.outside.own.config import OwnTaskConfig


class TrainedRuns:
    """Those in an output on disk."""

    def __init__(self, output: str):
        self.output = Path(output)
        self._versions = cache(self._read_versions)

    def adopt(self, config: RunConfig) -> None:
        """Give `config` the id of a run that differs from it only in a law that neither uses."""
        task = config.task
        if not isinstance(task, OwnTaskConfig) or config.controller.uses_law:
            return
        if (self.output / run_id(config)).is_dir():
            return
        for stored in self._versions(task.name):
            if stored.get("plant_hash") == task.plant_hash:
                earlier = replace(task, code_hash=stored["code_hash"], baseline=stored["baseline"])
                if (self.output / run_id(replace(config, task=earlier))).is_dir():
                    config.task = earlier
                    return

    def _read_versions(self, name: str) -> list[dict[str, Any]]:
        """The distinct `task` sections of that task's runs."""
        versions = []
        for file in sorted(self.output.glob(f"{name}-*/config.json")):
            try:
                task = read_json(file)["task"]
            except (UserError, KeyError, TypeError):  # a damaged run
                continue
            if task not in versions:
                versions.append(task)
        return versions
