"""Which commit of spacectl's own repository is running."""

import subprocess
from pathlib import Path

DIRTY = "-dirty"
# What decides a run's result. An edit to a page or a table does not make a checkout dirty.
CODE = ("spacectl", "conf", "hydra_plugins", "results/policies")
_ROOT = Path(__file__).resolve().parents[2]


def current_commit(root: Path = _ROOT) -> str | None:
    """Its hash, ending in `-dirty` if the code differs from it. None outside a git checkout."""
    if not (root / ".git").exists():  # an installed copy may lie inside the user's own repository
        return None
    command = ["git", "--no-optional-locks", "status", "--porcelain=v2", "--branch", "--", *CODE]
    try:
        lines = subprocess.check_output(command, cwd=root, stderr=subprocess.DEVNULL).splitlines()
    except (OSError, subprocess.CalledProcessError):
        return None
    commit = lines[0].decode().removeprefix("# branch.oid ")[:12]
    return commit + (DIRTY if any(not line.startswith(b"#") for line in lines) else "")
