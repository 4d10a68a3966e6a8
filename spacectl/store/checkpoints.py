"""A run's newest two checkpoints: if one is damaged, the other is there."""

from pathlib import Path
from typing import Any

from spacectl.errors import UserError
from spacectl.support.files import load_tree, save_tree

_KEPT = 2


def save_checkpoint(folder: Path, steps: int, state: dict[str, Any]) -> None:
    save_tree(folder / f"steps-{steps:012d}.npz", state)
    for old in sorted(folder.glob("steps-*.npz"))[:-_KEPT]:
        old.unlink()


def load_checkpoint(folder: Path) -> tuple[dict[str, Any] | None, list[str]]:
    """The newest state that can be read, if any, and a warning for each that cannot."""
    warnings: list[str] = []
    for file in sorted(folder.glob("steps-*.npz"), reverse=True):
        try:
            return load_tree(file), warnings
        except UserError as error:
            warnings.append(f"{error} The run continues from the checkpoint before it, if any.")
            file.replace(file.with_suffix(".damaged"))
    return None, warnings
