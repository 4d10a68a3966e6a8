"""Packages that only some features need."""

from importlib import import_module
from typing import Any

from spacectl.errors import UserError


def require_extra(module: str, extra: str, feature: str, package: str = "") -> Any:
    """Import `module`, which the optional dependencies named `extra` in pyproject.toml bring."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:
        package = package or module
        raise UserError(
            f"{feature} needs the package {package}, which is not installed. "
            f"Run `pip install {package}`, or install spacectl with its extra [{extra}]."
        ) from error
