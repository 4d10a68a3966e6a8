"""Write a new task's folder."""

import keyword
import re
from pathlib import Path
from string import Template

from spacectl.config.catalog import catalog
from spacectl.errors import UserError
from spacectl.files import write_text


def write_task(name: str, folder: Path) -> list[Path]:
    """The code and the YAML of a small working task. Existing files are never replaced."""
    if not re.fullmatch("[a-z][a-z0-9_]{0,39}", name) or keyword.iskeyword(name):
        raise UserError(
            f"'{name}' cannot name a task. Use up to 40 lower-case letters, digits and "
            "underscores, such as my_satellite."
        )
    if name in catalog()["task"]:
        raise UserError(f"task={name} is built in. Choose another name.")
    files = {"task.py.in": folder / f"{name}.py", "task.yaml.in": folder / "task" / f"{name}.yaml"}
    for path in files.values():
        if path.exists():
            raise UserError(f"{path} exists already. Choose another name or folder.")
    for template, path in files.items():
        text = Template(Path(__file__).with_name(template).read_text("utf-8"))
        write_text(path, text.substitute(name=name, Name=name.title().replace("_", "")))
    return list(files.values())
