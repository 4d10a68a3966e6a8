"""The cases that a search trains on."""

from dataclasses import replace

from spacectl.config.registry import schema_of
from spacectl.config.schema import RunConfig


def training_config(config: RunConfig) -> RunConfig:
    """A batch draws its cases from the run's seed. The "train" split keeps them from tests."""
    return replace(
        config,
        evaluation=replace(config.evaluation, seed=config.seed),
        scheduler=schema_of("scheduler", "uniform")(name="uniform"),
    )
