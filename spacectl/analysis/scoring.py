"""Score a stored policy, or the baseline, on the test cases."""

import time
from collections.abc import Sequence
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from spacectl.analysis.results import tabulate
from spacectl.config.compose import Composer, parse
from spacectl.config.resolve import from_plain, run_id, settings
from spacectl.config.schema import RunConfig
from spacectl.control.policy import Policy
from spacectl.errors import UserError
from spacectl.evaluation.rollouts import fly_cases
from spacectl.store.run_folder import RunFolder

_SHORT_KEYS = {"episodes": "evaluation.episodes", "seed": "evaluation.seed"}
_FIXED_BY_TRAINING = ("algorithm", "network", "scheduler", "steps", "init_from", "experiment")


def evaluate(source: str | Path, *overrides: str, config_dirs: Sequence[str] = ()) -> pd.DataFrame:
    """Do what `spacectl evaluate SOURCE OVERRIDES` does, and return its table."""
    config, policy = open_source(source, overrides, Composer(config_dirs))
    started = time.process_time()
    with threadpool_limits(1):  # as in training, so that rounding is the same
        summary = fly_cases(config, policy, "test", record=True).summary
    trained = RunFolder(source)
    record = {
        "run_id": run_id(config),
        "status": "finished",
        "label": config.label,
        "steps": trained.record()["steps"] if trained.exists() else config.steps if policy else 0,
        "cpu_seconds": round(time.process_time() - started, 2),
        "settings": settings(config),
        "summary": summary,
    }
    return tabulate([record])


def open_source(
    source: str | Path, overrides: Sequence[str], composer: Composer
) -> tuple[RunConfig, Policy | None]:
    """The policy in `source`, if any, and its config with the overrides applied."""
    changes = []
    for text in overrides:
        key = parse(text).key_or_group
        if key.partition(".")[0] in _FIXED_BY_TRAINING:
            raise UserError(f"{key} only affects training. Leave it out, or use `spacectl train`.")
        changes.append(text.replace(key, _SHORT_KEYS.get(key, key), 1))
        if key == "randomization" or key.startswith("randomization."):
            changes.insert(0, "evaluation.randomization=null")
    if str(source) == "baseline":
        return composer.compose([*changes, "controller=baseline"]), None
    folder = RunFolder(source)
    if folder.exists() and not folder.config().controller.learns:
        policy, stored = None, folder.config()
    else:
        policy = Policy.load(source)
        stored = from_plain(policy.config)
    config = composer.recompose(stored, changes)
    if config.controller.learns and policy is None:
        raise UserError(f"{source} is a baseline run and holds no policy. Leave controller out.")
    return config, policy if config.controller.learns else None
