"""One override: reading it, and applying it to a plain config."""

from functools import cache
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from spacectl.config.own_task import is_in_c
from spacectl.errors import UserError, suggest, warn

# Mappings whose keys the user chooses.
_OPEN_MAPPINGS = (
    "parameters",
    "train_parameters",
    "gains",
    "bounds",
    "ranges",
    "avionics",
    "stream_discounts",
    "stream_weights",
    "kwargs",
    "options",
    "metrics",
    "truth",
    "limits",
    "subnetworks",
    "alternate",
)

# Their values are text as typed, even if it reads as a number: 1.10 is not 1.1.
_TEXT_KEYS = ("label", "output", "init_from")


@cache
def parse(text: str) -> Override:
    try:
        return OverridesParser.create().parse_override(text)
    except HydraException as error:
        raise UserError(
            f"Cannot read the override {text!r}. Write key=value, and quote a value that holds "
            "spaces or punctuation: \"key='a b'\"."
        ) from error


def typed_value(override: Override) -> str:
    return str(override.input_line).partition("=")[2].strip()


def apply_override(data: dict[str, Any], override: Override, groups: dict[str, Any]) -> None:
    """Set or delete one key. A leading + changes nothing, since the schemas allow no new keys."""
    if override.is_sweep_override():
        raise UserError(f"{override.key_or_group} is a sweep, but one value is needed here.")
    if override.package:
        raise UserError(f"{override.input_line} names a package. Leave out @{override.package}.")
    path = override.key_or_group.split(".")
    if path[:2] == ["task", "baseline"]:
        _warn_if_law_is_in_c(data.get("baseline", {}), override)
    elif path[1:2] == ["gains"] and isinstance(section := data.get(path[0]), dict):
        _check_gains_of_c(section, path, override)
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
    if override.key_or_group in _TEXT_KEYS and isinstance(value, int | float):
        value = typed_value(override)
    is_distribution = {"parameters", "train_parameters", "avionics"} & set(path[:-1])
    if path[-1] == "name" and len(path) == 2:
        raise UserError(f"{override.key_or_group} cannot be set. Write {path[0]}={value}.")
    if override.is_delete():
        del node[slot]
    elif isinstance(value, dict) and isinstance(node[slot], dict) and not is_distribution:
        node[slot].update(value)
    else:
        node[slot] = value


def _warn_if_law_is_in_c(law: dict[str, Any], override: Override) -> None:
    if is_in_c(law) and "${task.baseline" not in repr(law):
        warn(
            f"{override.key_or_group} sets the task's own law, and not baseline={law['name']}. "
            "Use baseline.gains."
        )


def _check_gains_of_c(section: dict[str, Any], path: list[str], override: Override) -> None:
    """C knows no names, so it would pass over a gain that its YAML does not list."""
    if not is_in_c(section):
        return
    group, _, *named = path
    owner, value = f"{group}={section['name']}", override.value()
    if override.is_delete():
        raise UserError(f"{owner} reads its gains by position, so none can go. Set it to 0.")
    for name in named[:1] or (value if isinstance(value, dict) else ()):
        if name not in section["gains"]:
            raise UserError(
                f"{group}.gains.{name} is not a gain of {owner}. {suggest(name, section['gains'])}"
            )
