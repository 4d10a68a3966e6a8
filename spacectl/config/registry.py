"""Which schema belongs to which choice.

Every `config.py` in the package registers its own, so a new choice edits no shared file.
"""

from collections import defaultdict
from collections.abc import Callable
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TypeVar

from spacectl.config.schema import Choice
from spacectl.errors import UserError, suggest

Schema = TypeVar("Schema", bound=type[Choice])
_SCHEMAS: dict[str, dict[str, type[Choice]]] = defaultdict(dict)


def choice(group: str, *names: str) -> Callable[[Schema], Schema]:
    """Register a dataclass as the schema of `group=name`.

    Its YAML file lists `/schema/GROUP@GROUP: NAME` among its defaults.
    """

    def register(schema: Schema) -> Schema:
        _SCHEMAS[group].update(dict.fromkeys(names, schema))
        return schema

    return register


@cache
def schemas() -> dict[str, dict[str, type[Choice]]]:
    package = Path(__file__).resolve().parents[1]
    for file in sorted(package.rglob("config.py")):
        import_module(".".join(file.relative_to(package.parent).with_suffix("").parts))
    return _SCHEMAS


def schema_of(group: str, name: str) -> type[Choice]:
    known = schemas()[group]
    if name not in known:
        raise UserError(f"{group}={name} is unknown. {suggest(name, known)}")
    return known[name]
