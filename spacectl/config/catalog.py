"""The groups and choices in conf/, read without Hydra so that `spacectl list` is quick."""

import re
from collections.abc import Sequence
from pathlib import Path

from spacectl.readers.user_files import read_text
from spacectl.support.resources import packaged

# Picked by the other groups, never by the user.
_AUTOMATIC = ("recommended", "tuning", "hydra")


def catalog(config_dirs: Sequence[str | Path] = ()) -> dict[str, dict[str, Path]]:
    """Each choice's file, by group and name."""
    groups: dict[str, dict[str, Path]] = {}
    for root in (packaged("conf"), *map(Path, config_dirs)):
        for file in sorted(root.glob("*/*.yaml")):
            if file.parent.name not in _AUTOMATIC:
                groups.setdefault(file.parent.name, {}).setdefault(file.stem, file)
    return groups


def top_level_keys() -> list[str]:
    """`seed=` for a value, and `evaluation.` for a section that is no group."""
    keys = re.findall(r"^(\w+):( *\S?)", read_text(packaged("conf") / "config.yaml"), re.MULTILINE)
    return [
        key + ("=" if value else ".") for key, value in keys if key not in ("defaults", "hydra")
    ]


def description(file: Path) -> str:
    """A choice's first comment."""
    comments = (line for line in read_text(file).splitlines() if line.startswith("#"))
    return next((line.lstrip("# ") for line in comments if "@package" not in line), "")
