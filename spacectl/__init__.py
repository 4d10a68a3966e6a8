"""Does a learned controller beat the classical one, and does it hold off the model?

The names in `__all__` are the public Python interface (docs/guides/python.md). They load on first
use, so that importing spacectl costs neither Ray nor torch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

import gymnasium

from spacectl import former_names
from spacectl.errors import UserError
from spacectl.support.resources import packaged
from spacectl.version import VERSION

if TYPE_CHECKING:
    from spacectl.api import evaluate, export, margins, open_loop, stability, verify
    from spacectl.assessment.compare.table import compare
    from spacectl.assessment.results import load_results
    from spacectl.control.policy import Policy
    from spacectl.orchestration.sweep import train
    from spacectl.studying.study import study

__version__ = VERSION

_HOMES = {
    "study": "spacectl.studying.study",
    "train": "spacectl.orchestration.sweep",
    "evaluate": "spacectl.api",
    "export": "spacectl.api",
    "compare": "spacectl.assessment.compare.table",
    "margins": "spacectl.api",
    "stability": "spacectl.api",
    "open_loop": "spacectl.api",
    "verify": "spacectl.api",
    "load_results": "spacectl.assessment.results",
    "Policy": "spacectl.control.policy",
}
__all__ = [
    "Policy",
    "UserError",
    "compare",
    "evaluate",
    "export",
    "load_results",
    "margins",
    "open_loop",
    "stability",
    "study",
    "train",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'spacectl' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def _register_environments() -> None:
    entry_points: dict[str, Any] = {
        "entry_point": "spacectl.control.envs:make_env",
        "vector_entry_point": "spacectl.control.envs:make_vector_env",
    }
    gymnasium.register("spacectl/Task-v0", **entry_points)  # any task, users' own included
    for file in sorted((packaged("conf") / "task").glob("*.yaml")):
        if file.stem != "gym":
            name = f"spacectl/{file.stem.title().replace('_', '')}-v0"
            gymnasium.register(name, **entry_points, kwargs={"task": file.stem})


former_names.install()
_register_environments()
