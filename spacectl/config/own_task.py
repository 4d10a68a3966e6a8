"""How a config names a choice whose code is in a file of the user's."""

import copy
from pathlib import Path
from typing import Any

from spacectl.config.plant_hash import plant_hash
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.readers.user_files import digest, read_text

# The one schema that all such choices of a group share.
OWN = "own"
# The groups that take users' code, and the keys that their YAML may leave out.
OWN_GROUPS: dict[str, dict[str, Any]] = {
    "task": {"constants": {}, "baseline": {}, "ranges": {}, "limits": {}},
    "baseline": {"constants": {}, "gains": {}, "tasks": []},
    "navigation": {"constants": {}, "gains": {}, "sources": []},
    "reward": {"constants": {}, "mode": "add"},
    "algorithm": {
        "constants": {},
        "capabilities": [],
        "num_envs": 64,
        "num_env_runners": 0,
        "num_gpus": 0,
    },
    "scheduler": {"constants": {}},
    "network": {"constants": {}, "critic": "observation", "unroll": 1},
}


def is_own(section: dict[str, Any]) -> bool:
    return "code_hash" in section


def is_in_c(section: dict[str, Any]) -> bool:
    return is_own(section) and section["file"].endswith(".c")


def completed(yaml_file: Path, section: dict[str, Any]) -> dict[str, Any]:
    """The section that a group's YAML gave, which must name a built-in choice or a user's file."""
    group = yaml_file.parent.name
    if group in OWN_GROUPS and "file" in section:
        return located(yaml_file, section)
    if "name" not in section:
        raise UserError(
            f"{yaml_file} names no built-in {group}. Start it with `defaults: [NAME]` and change "
            f"that one's keys. Only {', '.join(OWN_GROUPS)} take a `file` of your own code."
        )
    return section


def located(yaml_file: Path, section: dict[str, Any]) -> dict[str, Any]:
    """The choice that DIR/GROUP/NAME.yaml describes, whose `file` is given from DIR."""
    group, file = yaml_file.parent.name, (yaml_file.parents[1] / str(section["file"])).resolve()
    identity = {"name": yaml_file.stem, "file": str(file), "code_hash": code_hash(file)}
    if group == "task":
        identity["plant_hash"] = plant_hash(read_text(file))
    return {**copy.deepcopy(OWN_GROUPS[group]), **section, **identity}


def note_present_hashes(config: RunConfig) -> None:
    """So that results of edited files do not bear the hashes of the old ones."""
    for group in OWN_GROUPS:
        section = getattr(config, group)
        if is_own(vars(section)) and (file := Path(section.file)).is_file():
            section.code_hash = code_hash(file)
            if group == "task":
                section.plant_hash = plant_hash(read_text(file))


def code_hash(file: Path) -> str:
    return digest("\n".join(read_text(file).splitlines()))
