"""From a sweep's points to the distinct, checked runs that they ask for."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, field

from spacectl.config.compose import Composer
from spacectl.config.grid import is_searched
from spacectl.config.resolve import run_id, settings, unused_keys
from spacectl.config.schema import RunConfig
from spacectl.control.policy import find_policy
from spacectl.errors import UserError, suggest, warn
from spacectl.orchestration.config import check_tracker
from spacectl.orchestration.planning.space import Search, check_space, lowest, read_space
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


def make_plan(composer: Composer, points: Sequence[Sequence[str]]) -> Plan:
    """Raises UserError for whatever can be known to fail, without writing anything."""
    fixed = [[text for text in point if not is_searched(text)] for point in points]
    spaces = [read_space(composer, list(filter(is_searched, point))) for point in points]
    configs = [composer.compose([*p, *lowest(s)]) for p, s in zip(fixed, spaces, strict=True)]
    for key in ("output", "launcher"):
        if any(getattr(config, key) != getattr(configs[0], key) for config in configs):
            raise UserError(f"{key} cannot be swept. Run one command for each {key}.")
    if any(config.search.name != "none" for config in configs) and not any(spaces):
        raise UserError(
            "The search has nothing to vary. Give a key an interval or choices, such as "
            "'algorithm.learning_rate=tag(log,interval(1e-4,1e-2))'."
        )
    output = absolute(configs[0].output)

    searches: dict[str, Search] = {}
    to_try = []
    runs: dict[str, RunConfig] = {}
    labelled: dict[tuple[str | None, int], list[str]] = {}
    for config, point, space in zip(configs, fixed, spaces, strict=True):
        config.output = output
        check_tracker(config)
        if config.init_from and config.controller.learns:
            config.init_from = _starting_point(config, labelled)
        if space and config.controller.learns:
            if config.search.name == "none":
                raise UserError("search cannot be swept. Run one command for each search.")
            search = Search(config, space)
            searches[search.name] = search
            to_try += [config, *check_space(composer, point, space)]
            continue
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
    return Plan(output, runs, searches, composer.config_dirs)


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
    actions: dict[str, tuple[int, bool]] = {}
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
            actions[key] = len(loop.actions.names), loop.actions.discrete
        if not config.controller.learns:
            continue
        config.algorithm.check_actions(*actions[key])
        config.network.check_actions(*actions[key])
        for name in config.algorithm.reward_streams_named():
            if name not in streams[key]:
                raise UserError(
                    f"{name} is not a reward stream of task={config.task.name}. "
                    + suggest(name, streams[key])
                )
