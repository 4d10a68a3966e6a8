"""From a sweep's points to the distinct, checked runs that they ask for."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from spacectl.config.compose import Composer
from spacectl.config.resolve import run_id, settings, unused_keys
from spacectl.config.schema import RunConfig
from spacectl.control.policy import find_policy
from spacectl.errors import UserError, suggest, warn


@dataclass
class Plan:
    output: Path
    runs: dict[str, RunConfig]

    @property
    def first(self) -> RunConfig:
        """Its launcher is that of all runs."""
        return next(iter(self.runs.values()))


def make_plan(composer: Composer, points: Sequence[Sequence[str]]) -> Plan:
    """Raises UserError for whatever can be known to fail, without writing anything."""
    configs = [composer.compose(point) for point in points]
    for key in ("output", "launcher"):
        if any(getattr(config, key) != getattr(configs[0], key) for config in configs):
            raise UserError(f"{key} cannot be swept. Run one command for each {key}.")
    output = Path(configs[0].output).expanduser().resolve()

    runs: dict[str, RunConfig] = {}
    labelled: dict[tuple[str | None, int], list[str]] = {}
    for config in configs:
        config.output = str(output)
        if config.init_from and config.controller.learns:
            config.init_from = _starting_point(config, labelled)
        name = run_id(config)
        labelled.setdefault((config.label, config.seed), []).append(name)
        if name in runs and runs[name].steps != config.steps and config.controller.learns:
            warn("Runs that differ only in `steps` are one run; it takes the largest number.")
        if name not in runs or config.steps > runs[name].steps:
            runs[name] = config
    if (
        all("scheduler" in unused_keys(c) for c in configs)
        and configs[0].scheduler.name != "uniform"
    ):
        warn("The scheduler has no contexts to pick from. Add randomization=envelope.")
    _try_building(list(runs.values()))
    return Plan(output, runs)


def _starting_point(config: RunConfig, labelled: dict[tuple[str | None, int], list[str]]) -> str:
    """The id of an earlier run of this sweep with that label and seed, or else a policy's path."""
    earlier = set(labelled.get((config.init_from, config.seed), ()))
    if len(earlier) > 1:
        raise UserError(f"init_from={config.init_from} fits several runs. Give each its own label.")
    return earlier.pop() if earlier else str(find_policy(str(config.init_from)).resolve())


def _try_building(configs: list[RunConfig]) -> None:
    """Constructors find what schemas cannot: unknown environments and parameters, bad tables."""
    from spacectl.control.loop import ControlLoop  # numba, which simple mistakes need not wait for

    streams: dict[str, tuple[str, ...]] = {}
    for config in configs:
        chosen = settings(config)
        plant = {
            k: v for k, v in chosen.items() if not k.startswith(("seed", "algorithm", "network"))
        }
        key = json.dumps(plant, sort_keys=True)
        if key not in streams:
            loop = ControlLoop(config, 1, "train")
            loop.contexts.check_test_ranges()
            streams[key] = loop.task.reward_streams
        for name in config.algorithm.reward_streams_named() if config.controller.learns else ():
            if name not in streams[key]:
                raise UserError(
                    f"{name} is not a reward stream of task={config.task.name}. "
                    + suggest(name, streams[key])
                )
