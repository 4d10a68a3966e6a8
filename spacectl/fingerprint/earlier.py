"""The fingerprint of a result from release 0.1 or 0.2, as far as it can still be worked out."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from spacectl.config.resolve import flatten, stored_kind
from spacectl.config.schema import DEFAULT_LAW, Kind
from spacectl.fingerprint.conditions import Part, Settings, part_of
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.fingerprint.inputs import (
    LAW_FILE,
    TASK_FILE,
    Input,
    Reading,
    changes,
    digest_key,
    find_inputs,
)


def earlier_fingerprint(
    settings: Settings,
    config: dict[str, Any],
    digests: Mapping[str, str] | None = None,
    copy: dict[str, Any] | None = None,
) -> Fingerprint:
    """The controller's digest stays unknown, since nothing tied the weights to the results.

    Args:
        settings: As the run recorded them.
        config: Its plain config, which names the user's own files.
        digests: The `inputs` that release 0.2 recorded.
        copy: The config with the paths of the run's copies of those files, if it has any.
    """
    recorded = dict(_recorded(settings, flatten(config), digests or {}))
    inputs, unknown = recorded, None
    if recorded or settings.get("task.name") == "gym":
        unknown = "which modules and data files its code read"
        for candidate in filter(None, (copy, config)):
            found = find_inputs(candidate, settings)
            if candidate is config and not found.keys() <= recorded.keys():
                continue  # nothing says that the further files were the same then
            if not changes(recorded, found, complete=False):
                inputs, unknown = _moved(found, flatten(candidate), flatten(config)), None
                break
    found_now = Fingerprint.of_settings(settings, inputs, corrections=())
    return replace(found_now, controller=None, unknown=unknown)


def _recorded(
    settings: Settings, flat: Settings, digests: Mapping[str, str]
) -> Iterator[tuple[str, Input]]:
    if task := flat.get(TASK_FILE):
        name = f"{Path(task).name} of {TASK_FILE}"
        whole = Input(TASK_FILE, task, Part.PLANT, Reading.TEXT, flat["task.code_hash"])
        plant = flat.get("task.plant_hash")
        yield name, replace(whole, reading=Reading.PLANT, digest=plant) if plant else whole
        if "baseline.name" in settings:
            yield f"the law in {name}", replace(whole, part=Part.CONTROLLER)
        if model := flat.get("task.fmu.file"):
            path, digest = str(Path(task).parent / model), flat["task.fmu.digest"]
            yield (
                f"{model} of {TASK_FILE}",
                Input(TASK_FILE, path, Part.PLANT, Reading.TABLE, digest),
            )
    if (law := flat.get(LAW_FILE)) and "baseline.name" in settings:
        whole = Input(LAW_FILE, law, Part.CONTROLLER, Reading.TEXT, flat["baseline.code_hash"])
        yield f"{Path(law).name} of {LAW_FILE}", whole
    for key, path in settings.items():
        if str(path).startswith("/") and (digest := settings.get(digest_key(key))):
            table = Input(key, path, part_of(key, settings), Reading.TABLE, digest)
            yield f"{Path(path).name} of {key}", table
    for name, digest in digests.items():
        file, _, key = name.rpartition(" of ")
        named = Path(str(flat.get(key)))
        path = str((named.parent if named.suffix else named) / file)
        reading = Reading.TEXT if file.endswith(".py") else Reading.BYTES
        if not settings.get(digest_key(key)):  # a map's companions are in the map's digest
            yield name, Input(key, path, part_of(key, settings), reading, digest)


def _moved(inputs: Mapping[str, Input], copies: Settings, originals: Settings) -> dict[str, Input]:
    """With the paths of the user's own files."""
    moved = dict(inputs)
    for name, one in inputs.items():
        copied, original = (Path(str(flat[one.key])).parent for flat in (copies, originals))
        if Path(one.path).is_relative_to(copied):
            moved[name] = replace(one, path=str(original / Path(one.path).relative_to(copied)))
    return moved


def with_law(settings: dict[str, Any]) -> dict[str, Any]:
    """Runs of version 0.1 name no law, since each task had one."""
    controller = stored_kind({"controller.name": settings.get("controller.name")})
    uses_law = controller in (Kind.CLASSICAL, Kind.HYBRID)
    if "baseline.name" not in settings and (
        uses_law or settings.get("controller.supervisor.enabled")
    ):
        return settings | {"baseline.name": DEFAULT_LAW, "baseline.ignores_actions": True}
    return settings
