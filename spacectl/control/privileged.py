"""What a simulation knows and a spacecraft does not. It is for critics, and never for a policy."""

import numpy as np

from spacectl.config.schema import RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.tasks.task import Columns, Split

# An infinite signal, such as a ratio at rest, must leave a mean and a variance finite.
_LARGEST = 1e15


def has_privileged_critic(config: RunConfig) -> bool:
    return getattr(config.network, "critic", "") == "privileged"


def privileged_columns(loop: ControlLoop) -> Columns:
    """The true state, the faults that the task has drawn, and the dispersions."""
    task = loop.task
    columns = task.start_state() | task.signals()
    if names := [each.name for each in task.declared_measurements]:
        true = zip(names, task.true_measurements().T, strict=True)
        columns |= {f"true_{name}": values for name, values in true if name not in columns}
    return columns | {f"context_{name}": x for name, x in loop.context_columns().items()}


def privileged_inputs(loop: ControlLoop) -> np.ndarray:
    """Shaped (row, name). A value that is missing counts as zero."""
    values = np.array(list(privileged_columns(loop).values()), np.float32).T.copy()
    values[np.isnan(values)] = 0.0
    return values.clip(-_LARGEST, _LARGEST, out=values)


def privileged_names(config: RunConfig, split: Split = "train") -> list[str]:
    """Of the critic's further inputs; none unless it is privileged."""
    if not has_privileged_critic(config):
        return []
    loop = ControlLoop(config, 1, split)
    try:
        loop.start(config.seed)
        return list(privileged_columns(loop))
    finally:
        loop.task.close()
