"""Folders that sit beside the package in a checkout and inside it in a wheel."""

from pathlib import Path


def packaged(name: str) -> Path:
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / name).is_dir() else package.parent / name
