"""Hydra's own settings and resolvers: each works, or is refused with spacectl's way to say it."""

import os
import re
from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import Any

from hydra.core.override_parser.types import Override

from spacectl.errors import UserError, suggest
from spacectl.readers.user_files import read_text

# What stands for each of Hydra's settings, by how its key starts. The first match counts.
_INSTEAD = {
    (
        "run",
        "sweep.",
        "output_subdir",
    ): "Write output=DIR; each run gets a folder of its own there.",
    ("launcher",): "Write launcher=slurm, ray or local, and its settings as launcher.KEY=VALUE.",
    ("sweeper.params",): "Type the sweeps as overrides, such as seed=0,1, or put them in a preset.",
    ("sweeper",): "Write search=optuna, and its settings as search.KEY=VALUE.",
    ("searchpath",): "Give the folder with --config-dir.",
    ("verbose", "job_logging", "hydra_logging"): "`spacectl logs DIR --ray` shows what runs print.",
    ("job.name",): "Write label=NAME.",
    ("job.env",): "Set the variable in your shell, or for Slurm in launcher.setup.",
    ("job.chdir",): "Runs do not change their working folder; leave it out.",
    ("mode",): "Every command is a sweep, of one run or more; leave it out.",
}
# These ask for what spacectl does anyway.
_SO_ALREADY = {
    "mode": ("multirun",),
    "job.chdir": ("false",),
    "output_subdir": ("none",),
    "job_logging": ("none", "disabled"),
    "hydra_logging": ("none", "disabled"),
    "launcher": ("spacectl",),
    "sweeper": ("spacectl",),
}
# Hydra fills these in itself, and `sweeper.params` is read by grid.py.
_NOT_SETTINGS = (
    "runtime",
    "overrides",
    "job.override_dirname",
    "job.config_name",
    "sweeper.params",
)
_CHOSEN_PLUGIN = re.compile(r"^[^#\n]*override\s+/?hydra/(\w+)\s*:\s*(\w+)", re.MULTILINE)
_RESOLVER = re.compile(r"(?<!\\)\$\{\s*(now|hydra)\s*:([^${}]*)\}")


def is_hydras_own(override: Override) -> bool:
    return bool(re.match(r"hydra($|[./])", override.key_or_group))


def check_override(override: Override) -> None:
    """For one that `is_hydras_own`."""
    key = override.key_or_group
    check_setting(key[len("hydra.") :], override.value(), key)


def check_setting(key: str, value: Any, shown: str) -> None:
    if str(value).lower() not in _SO_ALREADY.get(key, ()):
        raise refusal(key, shown)


def refusal(key: str, shown: str) -> UserError:
    instead = next((text for starts, text in _INSTEAD.items() if key.startswith(starts)), None)
    return UserError(f"{shown} would have no effect in spacectl. {instead or 'Leave it out.'}")


def check_files(found: Mapping[str, Any], packaged: Mapping[str, Any]) -> None:
    """Refuse what users' files have changed in Hydra's settings. Both come by dotted key."""
    for key, value in found.items():
        if value != packaged.get(key) and not key.startswith(_NOT_SETTINGS):
            check_setting(key, value, f"hydra.{key}, in a file of the config folder,")


def check_defaults(file: Path) -> None:
    """Hydra drops a file's choice of a plugin without a word, since config.yaml has made one."""
    for group, name in _CHOSEN_PLUGIN.findall(read_text(file)):
        check_setting(group, name, f"hydra/{group}, in {file},")


def filled_in(
    value: Any, now: datetime, choices: Mapping[str, Any], overrides: Sequence[str]
) -> Any:
    """A plain config with ${now:...} and ${hydra:...} replaced.

    Hydra's resolvers exist only inside a Hydra job, and would read the clock again for each run.
    """
    typed = sorted(text.lstrip("+") for text in overrides if "${hydra:" not in text)
    known = {
        "runtime.cwd": os.getcwd(),
        "job.override_dirname": ",".join(typed),
        **{f"runtime.choices.{group}": name for group, name in choices.items() if "/" not in group},
    }

    def replacement(match: re.Match[str]) -> str:
        argument = match[2].strip().strip("'\"")
        if match[1] == "now":
            return now.strftime(argument)
        if argument not in known:
            raise UserError(
                f"{match[0]} has no value in spacectl, where the sweep's folder is ${{output}} and "
                f"runs are named by their ids. {suggest(argument, known)}"
            )
        return str(known[argument])

    def fill(item: Any) -> Any:
        if isinstance(item, dict):
            return {key: fill(inner) for key, inner in item.items()}
        if isinstance(item, list):
            return [fill(inner) for inner in item]
        return _RESOLVER.sub(replacement, item) if isinstance(item, str) else item

    return fill(value)
