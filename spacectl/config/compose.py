"""Hydra composition, with errors in plain words and fast enough for thousands of runs."""

import copy
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any, cast

import yaml
from hydra import version
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.utils import create_config_search_path
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_search_path import SearchPathQuery
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import MISSING, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from spacectl.config import own_task
from spacectl.config.catalog import catalog
from spacectl.config.hydra_store import register_schemas
from spacectl.config.overrides import apply_override, parse
from spacectl.config.resolve import from_plain, to_plain
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest
from spacectl.resources import packaged

CONFIG_NAME = "config"
HYDRA_VERSION_BASE = "1.3"


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's, OmegaConf's and YAML's complaints into UserError."""
    try:
        yield
    except (HydraException, OmegaConfBaseException, yaml.YAMLError, UnicodeDecodeError) as error:
        lines = str(error).split("\nConfig search path")[0].split("\n    reference_type")[0]
        raise UserError(f"The config cannot be composed: {lines.strip()}") from error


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
        if own_task.is_own(data["task"]) and run.task.name in self.groups["task"]:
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
                data["task"] = own_task.located(self.groups["task"][choices["task"]], data["task"])
            self._composed[key] = {**data, **named}
        return copy.deepcopy(self._composed[key])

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
                apply_override(data, parse(text), self.groups)
        if "${" in repr(data) or MISSING in repr(data):
            with plain_errors():
                resolved = OmegaConf.to_container(
                    OmegaConf.create(data), resolve=True, throw_on_missing=True
                )
            data = cast(dict[str, Any], resolved)
        return from_plain(data)


def compose(*overrides: str) -> RunConfig:
    """One run's config from the packaged groups."""
    return _packaged_composer().compose(overrides)


@cache
def _packaged_composer() -> Composer:
    return Composer()
