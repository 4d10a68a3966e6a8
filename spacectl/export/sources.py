"""Export what a SOURCE names, and sum it up in one row."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from spacectl.assessment.exports import is_export
from spacectl.assessment.sources import Source, open_sources
from spacectl.config.resolve import run_id
from spacectl.control.policy import Policy
from spacectl.errors import UserError, tell
from spacectl.export.export import export
from spacectl.export.gnc.whole import UNCHECKED, Options, Whole, whole
from spacectl.export.origin import Origin


def export_source(
    source: str | Path,
    overrides: Sequence[str],
    folder: str | Path,
    options: Options,
    config_dirs: Sequence[str] = (),
) -> pd.DataFrame:
    """The table's `attrs["manifest"]` is what export.json holds."""
    options.check()
    if is_export(source):
        raise UserError(f"{source} is an export already. Give the run that it was made from.")
    try:
        opened = open_sources([source], overrides, config_dirs)
    except (UserError, KeyError) as error:
        if config_dirs or overrides or not _holds_policy(source):
            raise
        # The network can still be exported without its task.
        why = f"the policy's config lacks {error}." if isinstance(error, KeyError) else str(error)
        manifest = export(Policy.load(source), folder, whole=Whole.missing(why))
    else:
        if len(opened) > 1:
            raise UserError(f"{source} holds {len(opened)} runs. Name one: {opened[0].location}")
        manifest = _export(opened[0], folder, options)
    if not manifest["whole"]:
        tell(f"The export has no gnc.c, and so is not whole: {manifest['why_not_whole']}")
        for note in manifest.get("not_included", ()):
            tell(note)
    elif not manifest["gnc"]["checked"]:
        tell(UNCHECKED)
    row = {key: manifest[key] for key in ("whole", "largest_difference")}
    row |= manifest.get("gnc", {}).get("on_target", {}) | manifest.get("cost", {})
    table = pd.DataFrame([row]).astype({"largest_difference": float})
    table.attrs["manifest"] = manifest
    return table


def _export(source: Source, folder: str | Path, options: Options) -> dict[str, Any]:
    config, policy = source.config, source.policy
    name = source.run.path.resolve().name if source.run else run_id(config)
    changes = source.changes + ("the overrides make another controller",) * source.overridden
    origin = Origin(name, str(source.fingerprint), changes)
    try:
        made = whole(config, policy, origin, options)
    except UserError as error:  # as for a policy that no longer fits its task
        if options != Options() or not policy:
            raise
        made = Whole.missing(str(error))
    return export(policy, folder, config, origin, made)


def _holds_policy(source: str | Path) -> bool:
    try:
        return bool(Policy.load(source))
    except UserError:
        return False
