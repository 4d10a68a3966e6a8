"""Write the folder of a new task, or of a new classical law."""

import filecmp
import keyword
import re
import shutil
import textwrap
from collections.abc import Sequence
from pathlib import Path
from string import Template

from spacectl.config.catalog import catalog
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.support.files import write_text
from spacectl.tasks.outside.fmu.scaffold import TEMPLATE, template_values
from spacectl.tasks.task import build_task, has_default_law

_TEMPLATES = Path(__file__).parent
_MOST_GAINS = 12


def write_task(name: str, folder: Path) -> list[Path]:
    """The code and the YAML of a small working task."""
    return _write("task", name, folder, _TEMPLATES / "task")


def write_fmu_task(name: str, fmu: Path, folder: Path) -> list[Path]:
    """As `write_task`, around a copy of `fmu`."""
    copy = folder / f"{name}.fmu"
    values = template_values(fmu)
    if copy.exists() and not filecmp.cmp(fmu, copy, shallow=False):
        raise UserError(f"{copy} exists already. Choose another name or folder.")
    files = _write("task", name, folder, TEMPLATE, **values)
    if not copy.exists():
        shutil.copyfile(fmu, copy)
    return files


def write_study(name: str, folder: Path, of_fmu: bool = False) -> Path | None:
    """A study of the new task. A folder that has one keeps it."""
    if (file := folder / "study.yaml").exists():
        return None
    aims = {"objective": "final_error_deg", "requirements": "success, impulse_Nms<=4"}
    if of_fmu:  # its figures are the user's to name
        aims = {"objective": "return", "requirements": "success"}
    text = Template((_TEMPLATES / "study.yaml.in").read_text("utf-8"))
    write_text(file, text.substitute(aims, name=name))
    return file


def write_law(name: str, config: RunConfig, folder: Path, language: str = "python") -> list[Path]:
    """The code and the YAML of a small working law for the task of `config`.

    That is the example in laws/ for the task. Without one, it is linear feedback whose gains start
    at zero, added to the task's own law if there is one. In C it is that feedback alone.
    """
    task = build_task(config, 1, "train")
    measured = [measurement.name for measurement in task.declared_measurements]
    inputs = measured or task.observation_names
    if language == "c" and measured and config.navigation.implementation:
        inputs = config.navigation.build(config, task).estimate_names
    template = _TEMPLATES / "laws" / config.task.name
    if language == "c":
        template = template.with_name("in_c")
    elif not template.with_suffix(".py.in").exists():
        has_own = "baseline" in config.task.controller_choices
        has_own &= has_default_law(task)
        template = template.with_name("added_feedback" if has_own else "linear_feedback")
    return _write(
        "baseline",
        name,
        folder,
        template,
        task=config.task.name,
        read="measured()" if measured else "observation",
        inputs=_listed(inputs),
        controls=_listed([control.name for control in task.controls]),
        dt_s=f"{task.dt_s:g}",
        middle=", ".join(repr((control.low + control.high) / 2) for control in task.controls),
        gain_count=str(min(len(inputs), _MOST_GAINS)),
        first_input=inputs[0],
        first_control=task.controls[0].name,
        input_gains="\n".join(f"  k{i}: 0.0 # on {x}" for i, x in enumerate(inputs[:_MOST_GAINS])),
    )


def _listed(names: Sequence[str]) -> str:
    text = " ".join(names).replace("*/", "* /")  # it may stand in a comment in C
    return "\n    ".join(textwrap.wrap(text, 95, max_lines=3, placeholder=" ..."))


def _write(group: str, name: str, folder: Path, template: Path, **values: str) -> list[Path]:
    """Existing files are never replaced."""
    if not re.fullmatch("[a-z][a-z0-9_]{0,39}", name) or keyword.iskeyword(name):
        raise UserError(
            f"'{name}' cannot name a {group}. Use up to 40 lower-case letters, digits and "
            "underscores, such as my_satellite."
        )
    if name in catalog()[group]:
        raise UserError(f"{group}={name} is built in. Choose another name.")
    code = ".c" if template.with_suffix(".c.in").exists() else ".py"
    files = {f"{code}.in": folder / f"{name}{code}", ".yaml.in": folder / group / f"{name}.yaml"}
    for path in files.values():
        if path.exists():
            raise UserError(f"{path} exists already. Choose another name or folder.")
    values |= {"name": name, "Name": name.title().replace("_", "")}
    for suffix, path in files.items():
        text = Template(template.with_suffix(suffix).read_text("utf-8"))
        write_text(path, text.substitute(values))
    return list(files.values())
