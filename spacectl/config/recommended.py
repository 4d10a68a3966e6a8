"""Settings found to work for a combination of choices, from `recommended/TASK.yaml`.

A file is a list of rules. Each has `when`, the choices that it is for, and `set`, the values.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, cast

from omegaconf import OmegaConf

from spacectl.config.yaml_input import read_yaml
from spacectl.errors import UserError, suggest
from spacectl.support.resources import packaged

FOLDER = "recommended"
# The key that configs and runs record these values under. Users' folders of this name are read too.
GROUP = "tuning"
_ANY_TASK = "any_task"
_PARTS = ("algorithm", "network", "scheduler")
# Version 0.1 looked for one file a combination: by folder, the groups whose choices name the file.
_FILE_PATTERNS = {
    "algorithm": ("task", "algorithm"),
    **{g: ("task", "algorithm", g) for g in ("network", "controller", "actions", "dynamics")},
    _ANY_TASK: ("algorithm", "budget"),
    "budget": ("task", "algorithm", "budget"),
}


@dataclass
class Rule:
    when: dict[str, list[str]]
    values: dict[str, Any]


class Recommended:
    """The packaged rules, and those in the user's config folders."""

    def __init__(self, config_dirs: Sequence[str], groups: Mapping[str, Mapping[str, Path]]):
        self._folders = [packaged("conf") / FOLDER]
        self._folders += [Path(root, name) for root in config_dirs for name in (GROUP, FOLDER)]
        self._groups = groups
        self._read: dict[Path, list[Rule]] = {}

    def values(self, choices: Mapping[str, str]) -> dict[str, Any]:
        """What the matching rules set. Later rules win, and those that name a budget come last."""
        files = (f / f"{name}.yaml" for f in self._folders for name in (choices["task"], _ANY_TASK))
        rules = [
            rule
            for file in files
            if file.is_file()
            for rule in self.rules(file)
            if all(choices.get(group) in names for group, names in rule.when.items())
        ]
        rules += [rule for folder in self._folders[1:] for rule in _single_files(folder, choices)]
        # Keys of the built-in networks, say, mean nothing to a user's own, unless a rule names it.
        own = [group for group in _PARTS if self._is_own(group, choices[group])]
        return _merged(
            [
                {key: v for key, v in rule.values.items() if key not in own or key in rule.when}
                for rule in sorted(rules, key=lambda r: "budget" in r.when)
            ]
        )

    def _is_own(self, group: str, name: str) -> bool:
        file = self._groups[group].get(name)
        if not file or file.is_relative_to(packaged("conf")):
            return False
        return isinstance(content := read_yaml(file), dict) and "file" in content

    def rules(self, file: Path, including: tuple[Path, ...] = ()) -> list[Rule]:
        if file in including:
            raise UserError(f"{file} includes itself. Remove one `include`.")
        if file not in self._read:
            entries = read_yaml(file) or []
            if not isinstance(entries, list):
                raise UserError(f"{file} must be a list of rules, each with `when` and `set`.")
            self._read[file] = [
                rule
                for number, entry in enumerate(entries, 1)
                for rule in self._checked(entry, f"{file}, rule {number}", (*including, file))
            ]
        return self._read[file]

    def _checked(self, entry: Any, where: str, including: tuple[Path, ...]) -> list[Rule]:
        keys = set(entry) if isinstance(entry, dict) else set()
        if keys == {"include"}:
            files = {f.stem: f for folder in self._folders for f in folder.glob("*.yaml")}
            if (name := str(entry["include"])) not in files:
                raise UserError(
                    f"{where}: there is no {FOLDER}/{name}.yaml. {suggest(name, files)}"
                )
            return self.rules(files[name], including)
        if keys != {"when", "set"} or not all(isinstance(entry[key], dict) for key in keys):
            raise UserError(f"{where} needs the mappings `when` and `set`, and nothing else.")
        when = {
            str(group): [str(name) for name in (names if isinstance(names, list) else [names])]
            for group, names in entry["when"].items()
        }
        for group, names in when.items():
            if group not in self._groups:
                raise UserError(f"{where}: {group} is not a group. {suggest(group, self._groups)}")
            for name in set(names) - set(self._groups[group]):
                raise UserError(
                    f"{where}: {group}={name} does not exist. {suggest(name, self._groups[group])}"
                )
        return [Rule(when, entry["set"])]


def _single_files(folder: Path, choices: Mapping[str, str]) -> Iterator[Rule]:
    for name, groups in _FILE_PATTERNS.items():
        file = folder / name / ("_".join(choices[group] for group in groups) + ".yaml")
        if file.is_file():
            yield Rule({group: [choices[group]] for group in groups}, _with_defaults(file))


def _with_defaults(file: Path) -> dict[str, Any]:
    """Such a file may list its neighbours under Hydra's `defaults`."""
    own = dict(read_yaml(file) or {})
    names = dict.fromkeys([*own.pop("defaults", ()), "_self_"])
    return _merged(
        [own if n == "_self_" else _with_defaults(file.with_name(f"{n}.yaml")) for n in names]
    )


def _merged(layers: list[dict[str, Any]]) -> dict[str, Any]:
    return cast(dict[str, Any], OmegaConf.to_container(OmegaConf.merge({}, *layers)))
