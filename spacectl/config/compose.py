"""Hydra composition, with errors in plain words and fast enough for thousands of runs."""

import copy
import dataclasses
import hashlib
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, cast, get_type_hints

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.config_store import ConfigStore
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import MISSING, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from spacectl.config import yaml_source
from spacectl.config.catalog import catalog
from spacectl.config.registry import schemas
from spacectl.config.resolve import from_plain, to_plain
from spacectl.config.schema import EvaluationConfig, RunConfig
from spacectl.csv_input import read_text
from spacectl.errors import UserError, suggest
from spacectl.resources import packaged

CONFIG_NAME = "config"
HYDRA_VERSION_BASE = "1.3"
# Mappings whose keys the user chooses.
_OPEN_MAPPINGS = (
    "parameters",
    "ranges",
    "stream_discounts",
    "stream_weights",
    "kwargs",
    "limits",
    "subnetworks",
)


def _hydra_schema(schema: type) -> type:
    """`schema`'s keys for Hydra, which refuses all others. `from_plain` checks the values.

    Hydra's own type check would refuse `steps=5e6`, and knows no ranges.
    """
    keys: list[Any] = []
    hints = get_type_hints(schema)
    for key in dataclasses.fields(schema):
        hint = hints[key.name]
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            nested = _hydra_schema(hint)
            keys.append((key.name, nested, dataclasses.field(default_factory=nested)))
        elif key.default_factory is not dataclasses.MISSING:
            keys.append((key.name, Any, dataclasses.field(default_factory=key.default_factory)))
        else:
            keys.append(
                (key.name, Any, MISSING if key.default is dataclasses.MISSING else key.default)
            )
    return dataclasses.make_dataclass(schema.__name__, keys)


@cache
def register_schemas() -> None:
    yaml_source.install()
    store = ConfigStore.instance()
    store.store(group="schema", name="evaluation", node=_hydra_schema(EvaluationConfig))
    for group, choices in schemas().items():
        for name, schema in choices.items():
            store.store(group=f"schema/{group}", name=name, node=_hydra_schema(schema)(name=name))


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's, OmegaConf's and YAML's complaints into UserError."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeDecodeError) as error:
        lines = str(error).split("\nConfig search path")[0].split("\n    reference_type")[0]
        raise UserError(f"The config cannot be composed: {lines.strip()}") from error


@cache
def parse(text: str) -> Override:
    try:
        return OverridesParser.create().parse_override(text)
    except HydraException as error:
        raise UserError(
            f"Cannot read the override {text!r}. Write key=value, and quote a value that holds "
            "spaces or punctuation: \"key='a b'\"."
        ) from error


class Composer:
    """Composes run configs from overrides.

    Hydra takes about 0.2 s a config, so it runs once per combination of group choices, and
    overrides of single values are applied to a copy of its result.
    """

    def __init__(self, config_dirs: Sequence[str] = (), loader: ConfigLoader | None = None):
        register_schemas()
        self.config_dirs = [os.path.abspath(folder) for folder in config_dirs]
        for folder in self.config_dirs:
            if not os.path.isdir(folder):
                raise UserError(f"The config folder {folder} does not exist. Check the path.")
        self.groups = catalog(self.config_dirs)
        self._loader = loader or self._new_loader()
        self._composed: dict[tuple[str, ...], dict[str, Any]] = {}

    def _new_loader(self) -> ConfigLoader:
        version.setbase(HYDRA_VERSION_BASE)
        search_path = create_config_search_path(str(packaged("conf")))
        for folder in self.config_dirs:
            search_path.prepend("command-line", f"file://{folder}", SearchPathQuery("schema"))
        return ConfigLoaderImpl(search_path)

    def for_hydra(self, text: str) -> str:
        """An override as Hydra's own first composition accepts it.

        That one sees no swept group, so it would refuse keys that only the swept choices have.
        Keys are checked later, run by run.
        """
        override = parse(text)
        if self.is_group(text):
            if not override.is_sweep_override():
                return self._checked_choice(text)
            return text.lstrip("+")
        return (
            text
            if override.is_hydra_override() or override.is_delete()
            else f"++{text.lstrip('+')}"
        )

    def is_group(self, text: str) -> bool:
        return parse(text).key_or_group in self.groups

    def compose(self, overrides: Sequence[str]) -> RunConfig:
        return self._finish(self.compose_groups(overrides), overrides)

    def recompose(self, run: RunConfig, overrides: Sequence[str]) -> RunConfig:
        """`run` with some groups replaced and some values changed."""
        data = to_plain(run)
        if "code_hash" in data["task"] and run.task.name in self.groups["task"]:
            data["task"]["file"] = self.compose_groups([f"task={run.task.name}"])["task"]["file"]
        if groups := [text for text in overrides if self.is_group(text)]:
            task = [f"task={run.task.name}"] if run.task.name in self.groups["task"] else []
            fresh = self.compose_groups([*task, *groups])
            for text in groups:
                key = parse(text).key_or_group
                data[key] = fresh[key]
        return self._finish(data, overrides)

    def compose_groups(self, overrides: Sequence[str]) -> dict[str, Any]:
        """Hydra's config for the group choices among `overrides`, not yet resolved."""
        chosen = {parse(text).key_or_group: text for text in overrides if self.is_group(text)}
        key = tuple(self._checked_choice(text) for text in chosen.values())
        if key not in self._composed:
            with plain_errors():
                config = self._loader.load_configuration(CONFIG_NAME, list(key), RunMode.RUN)
            data = cast(dict[str, Any], OmegaConf.to_container(config))
            choices = data.pop("hydra")["runtime"]["choices"]
            named = {group: choices[group] for group in ("experiment", "budget")}
            if "name" not in data.get("task", {}):
                raise UserError(
                    f"{self.groups['task'][choices['task']]} must start with `# @package _global_` "
                    "and set task.name, as `spacectl new-task` writes it."
                )
            if "file" in data["task"]:
                data["task"] = self._own_task(choices["task"], data["task"])
            self._composed[key] = {**data, **named}
        return copy.deepcopy(self._composed[key])

    def _own_task(self, name: str, task: dict[str, Any]) -> dict[str, Any]:
        file = (self.groups["task"][name].parents[1] / task["file"]).resolve()
        located = {"name": name, "file": str(file), "code_hash": code_hash(file)}
        return {"constants": {}, "baseline": {}, "ranges": {}, "limits": {}, **task, **located}

    def _checked_choice(self, text: str) -> str:
        override = parse(text)
        group, name = override.key_or_group, override.get_value_element_as_str()
        if name not in self.groups[group]:
            raise UserError(f"{group}={name} does not exist. {suggest(name, self.groups[group])}")
        return f"{group}={name}"

    def _finish(self, data: dict[str, Any], overrides: Sequence[str]) -> RunConfig:
        for key in ("study", "paper"):  # a preset's grid and published figures
            data.pop(key, None)
        for text in overrides:
            if not self.is_group(text) and not parse(text).is_hydra_override():
                _apply(data, parse(text), self.groups)
        if "${" in repr(data) or MISSING in repr(data):
            with plain_errors():
                resolved = OmegaConf.to_container(
                    OmegaConf.create(data), resolve=True, throw_on_missing=True
                )
            data = cast(dict[str, Any], resolved)
        return from_plain(data)


def code_hash(file: Path) -> str:
    return hashlib.sha256("\n".join(read_text(file).splitlines()).encode()).hexdigest()[:10]


def _apply(data: dict[str, Any], override: Override, groups: dict[str, Any]) -> None:
    """Set or delete one key. A leading + changes nothing, since the schemas allow no new keys."""
    if override.is_sweep_override():
        raise UserError(f"{override.key_or_group} is a sweep, but one value is needed here.")
    path = override.key_or_group.split(".")
    may_add = False
    node: Any = data
    for depth, key in enumerate(path):
        parent = ".".join(path[:depth])
        if isinstance(node, list) and key.isdigit() and int(key) < len(node):
            slot: Any = int(key)
        elif not isinstance(node, dict):
            raise UserError(f"{parent} has no key '{key}'. Set it whole: {parent}=...")
        elif key in node or may_add:
            slot = key
            node.setdefault(key, {})
        else:
            valid = {*node, *groups} if depth == 0 else set(node) - {"name"}
            owner = f" of {parent}={node['name']}" if "name" in node else ""
            raise UserError(f"{override.key_or_group} is not a key{owner}. {suggest(key, valid)}")
        may_add = may_add or key in _OPEN_MAPPINGS
        if depth < len(path) - 1:
            node = node[slot]
    value = override.value()
    if path[-1] == "name" and len(path) == 2:
        raise UserError(f"{override.key_or_group} cannot be set. Write {path[0]}={value}.")
    if override.is_delete():
        del node[slot]
    elif isinstance(value, dict) and isinstance(node[slot], dict) and "parameters" not in path[:-1]:
        node[slot].update(value)
    else:
        node[slot] = value


def compose(*overrides: str) -> RunConfig:
    """One run's config from the packaged groups."""
    return _packaged_composer().compose(overrides)


@cache
def _packaged_composer() -> Composer:
    return Composer()
