"""Hydra composition, with errors in plain words and fast enough for thousands of runs."""

import copy
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime
from functools import cache, cached_property
from pathlib import Path
from typing import Any, cast

import yaml
from hydra.core.config_store import ConfigStore
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import MISSING, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from spacectl.config import hydra_settings, own_task, recommended
from spacectl.config.best_baseline import BEST, best_law
from spacectl.config.catalog import catalog
from spacectl.config.hydra_compat import CONFIG_NAME, new_loader
from spacectl.config.hydra_store import register_schemas
from spacectl.config.overrides import apply_override, parse
from spacectl.config.resolve import context_name, flatten, from_plain, to_plain
from spacectl.config.schema import GROUPS, RunConfig
from spacectl.config.yaml_input import read_yaml
from spacectl.errors import UserError, suggest, warn
from spacectl.readers.user_files import digest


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

    def __init__(self, config_dirs: Sequence[str] = ()):
        register_schemas()
        self.config_dirs = [os.path.abspath(folder) for folder in config_dirs]
        for folder in self.config_dirs:
            if not os.path.isdir(folder):
                raise UserError(f"The config folder {folder} does not exist. Check the path.")
        self.groups = catalog(self.config_dirs)
        self._loader = new_loader(self.config_dirs)
        self._recommended = recommended.Recommended(self.config_dirs, self.groups)
        self._composed: dict[tuple[str, ...], dict[str, Any]] = {}
        self._now = datetime.now()

    def for_hydra(self, text: str) -> str:
        """An override as Hydra's own first composition accepts it.

        Hydra leaves swept groups out of that composition, so it would refuse keys that only the
        swept choices have. `++` makes it accept any key; they are checked later, run by run.
        It is empty if Hydra need not hear of it.
        """
        override = parse(text)
        if hydra_settings.is_hydras_own(override):
            hydra_settings.check_override(override)
            return ""
        if self.is_group(text):
            if not override.is_sweep_override():
                return self._checked_choice(text)
            return self._with_plus(text.lstrip("+"))
        return text if override.is_delete() else f"++{text.lstrip('+')}"

    def is_group(self, text: str) -> bool:
        return parse(text).key_or_group in self.groups

    def compose(self, overrides: Sequence[str]) -> RunConfig:
        return self._finish(self.compose_groups(overrides), overrides)

    def recompose(self, run: RunConfig, overrides: Sequence[str]) -> RunConfig:
        """`run` with some groups replaced and some values changed."""
        data = to_plain(run)
        for group in own_task.OWN_GROUPS:
            if own_task.is_own(data[group]) and (name := data[group]["name"]) in self.groups[group]:
                data[group]["file"] = self.compose_groups([f"{group}={name}"])[group]["file"]
        if groups := [text for text in overrides if self.is_group(text)]:
            task = [f"task={run.task.name}"] if run.task.name in self.groups["task"] else []
            fresh = self.compose_groups([*task, *groups])
            for text in groups:
                key = parse(text).key_or_group
                data[key] = fresh[key]
            if task and not data["task"]["avionics"]:  # stored before the task had these ranges
                data["task"]["avionics"] = fresh["task"].get("avionics", {})
        return self._finish(data, overrides)

    def compose_groups(self, overrides: Sequence[str]) -> dict[str, Any]:
        """Hydra's config for the group choices among `overrides`, not yet resolved."""
        key = self._choices(overrides)
        if key not in self._composed:
            choice, tuned = self.tuning_choice(key)
            with plain_errors():
                config = self._loader.load_configuration(CONFIG_NAME, [*key, choice], RunMode.RUN)
            data = cast(dict[str, Any], OmegaConf.to_container(config))
            data["hydra"] = self._of_hydra(data["hydra"])
            choices = data["hydra"]["choices"]
            named = {group: choices[group] for group in ("experiment", "budget")}
            if "name" not in data.get("task", {}):
                raise UserError(
                    f"{self.groups['task'][choices['task']]} must start with `# @package _global_` "
                    "and set task.name, as `spacectl new-task` writes it."
                )
            if not {"name", "file"} & data.get("baseline", {}).keys():
                raise UserError(
                    f"{self.groups['baseline'][choices['baseline']]} must name the law's `file`, "
                    "as `spacectl new-baseline` writes it."
                )
            for group in GROUPS:
                data[group] = own_task.completed(
                    self.groups[group][choices[group]], data.get(group, {})
                )
            _unmerge_distributions(data["task"], self.groups["task"][choices["task"]])
            final = flatten(data)  # a preset may have replaced tuned values
            applied = {k: v for k, v in flatten(tuned).items() if final.get(k, MISSING) == v}
            self._composed[key] = {**data, **named, "tuning": applied}
        return copy.deepcopy(self._composed[key])

    def _of_hydra(self, node: dict[str, Any]) -> dict[str, Any]:
        """What spacectl uses of Hydra's own settings. A change to any other is refused."""
        choices, params = node["runtime"]["choices"], node["sweeper"].get("params") or {}
        if self.config_dirs:
            hydra_settings.check_files(flatten(node), self._packaged_hydra)
            for group, name in choices.items():
                if file := self.groups.get(group, {}).get(name):
                    hydra_settings.check_defaults(file)
        if params and not choices["experiment"]:
            raise hydra_settings.refusal("sweeper.params", "hydra.sweeper.params outside a preset")
        return {"choices": choices, "params": flatten(params)}

    @cached_property
    def _packaged_hydra(self) -> dict[str, Any]:
        config = self._loader.load_configuration(CONFIG_NAME, [], RunMode.RUN)
        return flatten(cast(dict[str, Any], OmegaConf.to_container(config.hydra)))

    def tuning_choice(self, overrides: Sequence[str]) -> tuple[str, dict[str, Any]]:
        """The override that gives Hydra the tuned values for these choices, and those values."""
        with plain_errors():
            defaults = self._loader.compute_defaults_list(
                CONFIG_NAME, list(self._choices(overrides)), RunMode.RUN
            )
            choices = cast(dict[str, str], defaults.overrides.known_choices)
            values = self._recommended.values(choices)
        name = f"{choices['task']}-{digest(repr(values))}"
        ConfigStore.instance().store(name, values, recommended.GROUP, package="_global_")
        return f"{recommended.GROUP}={name}", values

    def _choices(self, overrides: Sequence[str]) -> tuple[str, ...]:
        chosen = {parse(text).key_or_group: text for text in overrides if self.is_group(text)}
        return tuple(self._checked_choice(text) for text in chosen.values())

    def _checked_choice(self, text: str) -> str:
        override = parse(text)
        group, name = override.key_or_group, override.get_value_element_as_str()
        if override.is_delete() or override.package:
            raise UserError(
                f"{text} cannot work, since every run has one choice of each group. "
                f"Write {group}=NAME. Valid: {', '.join(self.groups[group])}."
            )
        if name not in self.groups[group]:
            raise UserError(f"{group}={name} does not exist. {suggest(name, self.groups[group])}")
        return self._with_plus(f"{group}={name}")

    def _with_plus(self, choice: str) -> str:
        """Hydra wants a + before a group that a user has added, and before no other."""
        return choice if parse(choice).key_or_group in _packaged_groups() else f"+{choice}"

    def _best_baseline(self, data: dict[str, Any]) -> dict[str, Any]:
        law, values = best_law(data)
        plant = [f"{g}={data[g]['name']}" for g in ("task", "dynamics")]
        known = plant if data["task"]["name"] in self.groups["task"] else []
        section = self.compose_groups([*known, f"baseline={law}"])["baseline"]
        from_preset = {k: v for k, v in data["baseline"].items() if k not in ("name", "rules")}
        merged = OmegaConf.merge(section, values, from_preset)
        return cast(dict[str, Any], OmegaConf.to_container(merged))

    def _finish(self, data: dict[str, Any], overrides: Sequence[str]) -> RunConfig:
        for key in ("study", "paper"):  # a preset's grid and published figures
            data.pop(key, None)
        tuned, choices = data.pop("tuning"), data.pop("hydra", {}).get("choices", {})
        if data["baseline"]["name"] == BEST:
            data["baseline"] = self._best_baseline(data)
        for text in overrides:
            if hydra_settings.is_hydras_own(parse(text)):
                hydra_settings.check_override(parse(text))
            elif not self.is_group(text):
                typed = f"{parse(text).key_or_group}."
                tuned = {k: v for k, v in tuned.items() if not f"{k}.".startswith(typed)}
                apply_override(data, parse(text), self.groups)
        if "${" in repr(data) or MISSING in repr(data):
            data = hydra_settings.filled_in(data, self._now, choices, overrides)
            with plain_errors():
                resolved = OmegaConf.to_container(
                    OmegaConf.create(data), resolve=True, throw_on_missing=True
                )
            data = cast(dict[str, Any], resolved)
        run = from_plain(data | {"tuning": tuned})
        _warn_of_dispersed_values(run, overrides)
        return run


def _warn_of_dispersed_values(run: RunConfig, overrides: Sequence[str]) -> None:
    """A dispersion replaces the nominal value, so a new one would seem tested and not be."""
    for key in (parse(text).key_or_group for text in overrides):
        group, *path = key.split(".")
        if path and group in ("task", "dynamics"):
            name = context_name(path)
            if name in run.distributions("test"):
                warn(
                    f"{key} is only the nominal value: the test cases take {name} from its "
                    f"dispersion. To test one value, set randomization.parameters.{name}."
                )


def _unmerge_distributions(task: dict[str, Any], file: Path) -> None:
    """Hydra merges a file's `normal` with the `uniform` that it is meant to replace."""
    tables: dict[tuple[str, ...], Any] = {("avionics",): task.get("avionics")}
    if isinstance(ranges := task.get("ranges"), dict):
        tables |= {("ranges", name): table for name, table in ranges.items()}
    for path, table in tables.items():
        for name, spec in table.items() if isinstance(table, dict) else ():
            if isinstance(spec, dict) and sum(isinstance(v, list) for v in spec.values()) > 1:
                own = read_yaml(file)
                for key in ("task", *path, name):
                    own = own.get(key, {})
                table[name] = own or spec


_shared: ContextVar[Composer | None] = ContextVar("composer", default=None)


@contextmanager
def sharing(composer: Composer) -> Iterator[None]:
    """A command that makes many assessments need not wait for Hydra in each."""
    token = _shared.set(composer)
    try:
        yield
    finally:
        _shared.reset(token)


def composer_for(config_dirs: Sequence[str]) -> Composer:
    shared = _shared.get()
    fits = shared and shared.config_dirs == list(map(os.path.abspath, config_dirs))
    return shared if shared and fits else Composer(config_dirs)


def compose(*overrides: str) -> RunConfig:
    """One run's config from the packaged groups."""
    return _packaged_composer().compose(overrides)


@cache
def _packaged_groups() -> set[str]:
    return set(catalog())


@cache
def _packaged_composer() -> Composer:
    return Composer()
