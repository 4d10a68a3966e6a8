"""From a sweep's points to the distinct, checked runs that they ask for."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spacectl.config.compose import Composer
from spacectl.config.grid import is_searched
from spacectl.config.resolve import run_id, settings, unused_keys
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError, suggest, warn
from spacectl.orchestration.config import check_tracker
from spacectl.orchestration.planning.same_plant import TrainedRuns
from spacectl.orchestration.planning.space import Search, check_space, lowest, read_space, relevant
from spacectl.orchestration.planning.starting_point import resolve_start
from spacectl.store.bucket import absolute


@dataclass
class Plan:
    output: str
    runs: dict[str, RunConfig]
    searches: dict[str, Search] = field(default_factory=dict)
    config_dirs: list[str] = field(default_factory=list)

    @property
    def first(self) -> RunConfig:
        """Its launcher is that of all runs."""
        return [*self.runs.values(), *(search.template for search in self.searches.values())][0]


def make_plan(
    composer: Composer, points: Sequence[Sequence[str]], in_process: bool = False
) -> Plan:
    """Raises UserError for whatever can be known to fail, without writing anything."""
    fixed = [[text for text in point if not is_searched(text)] for point in points]
    spaces = [read_space(composer, list(filter(is_searched, point))) for point in points]
    spaces = [relevant(composer, p, s) for p, s in zip(fixed, spaces, strict=True)]
    configs = [composer.compose([*p, *lowest(s)]) for p, s in zip(fixed, spaces, strict=True)]
    for key in ("output", "launcher"):
        if any(getattr(config, key) != getattr(configs[0], key) for config in configs):
            raise UserError(f"{key} cannot be swept. Run one command for each {key}.")
    if any(config.search.name != "none" for config in configs) and not any(spaces):
        raise UserError(
            "The search has nothing to vary. Give an interval or choices to a key that the "
            "controller uses, such as "
            "'algorithm.learning_rate=tag(log,interval(1e-4,1e-2))'."
        )
    output = absolute(configs[0].output)

    searches: dict[str, Search] = {}
    to_try = []
    trained = TrainedRuns(output)
    runs: dict[str, RunConfig] = {}
    labelled: dict[tuple[str | None, int], list[str]] = {}
    for config, point, space in zip(configs, fixed, spaces, strict=True):
        config.output = output
        check_tracker(config)
        if config.init_from:
            resolve_start(config, labelled.get((config.init_from, config.seed), []), runs)
        if space:
            if config.search.name == "none":
                raise UserError("search cannot be swept. Run one command for each search.")
            _check_metric(config, space)
            search = Search(config, space)
            searches[search.name] = search
            to_try += [config, *check_space(composer, point, space)]
            continue
        trained.adopt(config)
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
        warn(
            "The scheduler has no contexts to pick from. "
            "Add randomization=envelope, with train_contexts above 0."
        )
    _try_building([*runs.values(), *to_try])
    if not in_process:
        for task in {repr(config.task): config.task for config in configs}.values():
            task.check_in_workers()
    return Plan(output, runs, searches, composer.config_dirs)


def _check_metric(config: RunConfig, searched: Iterable[str]) -> None:
    on_return = getattr(config.search, "metric", "") in ("return", "worst_return")
    if on_return and any(key.partition(".")[0] == "reward" for key in searched):
        raise UserError(
            "The search varies the reward, so it cannot rank its runs by their returns. "
            "Give a physical metric, such as search.metric=success_rate."
        )


def _try_building(configs: list[RunConfig]) -> None:
    """Constructors find what schemas cannot: unknown environments and parameters, bad tables."""
    # These import numba, which simple mistakes need not wait for.
    from spacectl.control.architectures.controllers import Classical
    from spacectl.learning.objective_loop import objective_settings, training_loop

    streams: dict[str, tuple[str, ...]] = {}
    actions: dict[str, tuple[int, bool]] = {}
    for config in configs:
        chosen = settings(config)
        plant = {
            k: v for k, v in chosen.items() if not k.startswith(("seed", "algorithm", "network"))
        }
        key = json.dumps(plant, sort_keys=True)
        if key not in streams:
            loop = training_loop(config, 1)
            loop.contexts.check_test_ranges()
            if config.controller.trainer:
                config.build_trainer()
            elif config.controller.learns and objective_settings(config):
                loop.start(config.seed)  # it reads the objective against the episodes' columns
            _try_own_parts(config, loop)
            if getattr(config.controller, "starts_from_law", False):
                Classical(config, loop.task)
            streams[key] = loop.task.reward_streams
            actions[key] = len(loop.actions.names), loop.actions.discrete
        if "algorithm" in unused_keys(config):
            continue
        config.algorithm.check_actions(*actions[key])
        config.network.check_actions(*actions[key])
        for name in config.algorithm.reward_streams_named():
            if name not in streams[key]:
                raise UserError(
                    f"{name} is not a reward stream of task={config.task.name}. "
                    + suggest(name, streams[key])
                )


def _try_own_parts(config: RunConfig, loop: Any) -> None:
    """One step finds most mistakes in a reward or a scheduler, before any worker starts."""
    if hasattr(config.reward, "file") or "scheduler.code_hash" in settings(config):
        loop.start(config.seed)
        loop.step(np.zeros((1, len(loop.actions.names)), int))
