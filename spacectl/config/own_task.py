"""How a config names a task whose code is in a file of the user's."""

from pathlib import Path
from typing import Any

from spacectl.user_files import digest, read_text

# The one schema that all such tasks share.
OWN_TASK = "own"


def is_own(task: dict[str, Any]) -> bool:
    return "code_hash" in task


def located(yaml_file: Path, task: dict[str, Any]) -> dict[str, Any]:
    """The task that DIR/task/NAME.yaml describes, whose `file` is given from DIR."""
    file = (yaml_file.parents[1] / task["file"]).resolve()
    identity = {"name": yaml_file.stem, "file": str(file), "code_hash": code_hash(file)}
    return {"constants": {}, "baseline": {}, "ranges": {}, "limits": {}, **task, **identity}


def code_hash(file: Path) -> str:
    return digest("\n".join(read_text(file).splitlines()))
