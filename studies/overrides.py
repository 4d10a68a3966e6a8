"""The overrides that make one stored run again, without the preset or sweep that it came from."""

import json
import re
from collections.abc import Iterator
from typing import Any

from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id, to_plain, unused_keys
from spacectl.config.schema import RESULT_GROUPS, RunConfig
from spacectl.errors import UserError

_SINGLE_KEYS = ("evaluation", "seed", "steps", "label")


def overrides_of(run: RunConfig, composer: Composer) -> list[str]:
    """All but `init_from`. They are checked: composed, they give the run's id."""
    unused, wanted = unused_keys(run), to_plain(run)
    choices = [f"task={run.task.name}", *[f"budget={run.budget}"] * (run.budget != "workstation")]
    defaults = composer.compose_groups(choices)
    for group in RESULT_GROUPS[1:]:
        if group not in unused and wanted[group]["name"] != defaults[group]["name"]:
            choices.append(f"{group}={wanted[group]['name']}")
    start = composer.compose_groups(choices)
    words = list(choices)
    for key in (*RESULT_GROUPS, *_SINGLE_KEYS):
        if key not in unused and (key != "steps" or run.controller.learns):
            words += _changes(key, start[key], wanted[key], unused)
    again = composer.compose([*words, f"init_from={_typed(run.init_from)}"])
    if run_id(again) != run_id(run):
        raise UserError(
            f"No overrides make {run_id(run)} with today's conf/: {' '.join(words)} is "
            f"{run_id(again)}. Record it at the commit that trained it."
        )
    return words


def _changes(key: str, start: Any, wanted: Any, unused: tuple[str, ...]) -> Iterator[str]:
    """A key that the YAML leaves to its schema cannot be typed, so it has its default."""
    if key in unused or start == wanted or (isinstance(start, str) and "${" in start):
        return
    if not (isinstance(start, dict) and isinstance(wanted, dict)):
        yield f"{key}={_typed(wanted)}"
        return
    for name, value in wanted.items():
        if name in start:
            yield from _changes(f"{key}.{name}", start[name], value, unused)
        elif "." in key:
            yield f"{key}.{name}={_typed(value)}"
    if "." in key:
        yield from (f"~{key}.{name}" for name in start if name not in wanted)


def _typed(value: Any) -> str:
    """In Hydra's grammar."""
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{_typed(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{','.join(map(_typed, value))}]"
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z_/][\w./-]*", value):
        return value
    return json.dumps(value, ensure_ascii=False).replace("Infinity", "inf")
