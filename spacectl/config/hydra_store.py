"""The schemas, in the form that Hydra's config store takes."""

import dataclasses
from functools import cache
from typing import Any, get_type_hints

from hydra.core.config_store import ConfigStore
from omegaconf import MISSING

from spacectl.config import hydra_compat
from spacectl.config.registry import schemas
from spacectl.config.schema import EvaluationConfig


def _hydra_schema(schema: type) -> type:
    """`schema`'s keys for Hydra, which refuses all others. `from_plain` checks the values.

    Hydra's own type check would refuse `steps=5e6`, and knows no ranges.
    """
    keys: list[Any] = []
    hints = get_type_hints(schema)
    for key in dataclasses.fields(schema):
        hint = hints[key.name]
        if isinstance(hint, type) and dataclasses.is_dataclass(hint):
            nested = _hydra_schema(hint)
            keys.append((key.name, nested, dataclasses.field(default_factory=nested)))
        elif key.default_factory is not dataclasses.MISSING:
            keys.append((key.name, Any, dataclasses.field(default_factory=key.default_factory)))
        else:
            keys.append(
                (key.name, Any, MISSING if key.default is dataclasses.MISSING else key.default)
            )
    return dataclasses.make_dataclass(schema.__name__, keys)


@cache
def register_schemas() -> None:
    hydra_compat.install_yaml_source()
    store = ConfigStore.instance()
    store.store(group="schema", name="evaluation", node=_hydra_schema(EvaluationConfig))
    for group, choices in schemas().items():
        for name, schema in choices.items():
            store.store(group=f"schema/{group}", name=name, node=_hydra_schema(schema)(name=name))
