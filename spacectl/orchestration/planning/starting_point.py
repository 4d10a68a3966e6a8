"""What `init_from` names, and the classical law that comes with it."""

import copy
from collections.abc import Mapping
from pathlib import Path

from spacectl.config.optimised import PolicyConfig
from spacectl.config.own_task import is_in_c
from spacectl.config.resolve import from_plain
from spacectl.config.schema import DEFAULT_LAW, FROM_BASELINE, Kind, RunConfig
from spacectl.control.policy import Policy, find_policy
from spacectl.errors import UserError, warn
from spacectl.fingerprint.inputs import edited_in_place
from spacectl.store.run_folder import RunFolder, Status, find_runs


def resolve_start(config: RunConfig, labelled: list[str], runs: Mapping[str, RunConfig]) -> None:
    """Make `init_from` the id of one of the `labelled` earlier runs, or else a policy's path.

    `baseline` stands for the run's own law, unless a learned run or a policy has that name.
    """
    typed, earlier = str(config.init_from), set(labelled)
    if not config.controller.learns:  # a fixed law takes tuned gains, and ignores any other start
        found = RunFolder(_tuned_run_in(typed, config))
        if not (found.exists() or earlier or typed == FROM_BASELINE):
            find_policy(typed)  # a mistyped name must not pass for the untuned gains
        if any(runs[name].controller.trainer for name in earlier):
            warn(f"A fixed law cannot wait for init_from={typed}, so it flies its untuned gains.")
        if found.exists() and "gains" in found.record_if_readable():
            _take_law(config, from_plain(_load(found.path, typed).config), typed)
        return
    if typed == FROM_BASELINE:
        earlier = {name for name in earlier if runs[name].controller.learns}
        stored_policy = (Path(typed, part, "policy.json").is_file() for part in ("", "policy"))
        if not earlier and not any(stored_policy):
            _start_from_law(config)
            return
    if len(earlier) > 1:  # a study of several tasks may give each the same labels
        earlier = {name for name in earlier if runs[name].task.name == config.task.name} or earlier
    if len(earlier) > 1:
        raise UserError(f"init_from={typed} fits several runs. Give each its own label.")
    if earlier:
        config.init_from = earlier.pop()
        _take_law(config, runs[config.init_from], typed)
        return
    config.init_from = str(find_policy(_tuned_run_in(typed, config)).resolve())
    stored = _load(config.init_from, typed).config
    # Only tuned gains and chosen laws matter here; any other policy is checked when it is used.
    law = stored.get("baseline", {})
    if law.get("gains") or law.get("name", DEFAULT_LAW) != DEFAULT_LAW:
        _take_law(config, from_plain(stored), typed)


def _load(source: str | Path, typed: str) -> Policy:
    policy = Policy.load(source)
    if policy.fingerprint and (edited := edited_in_place(policy.fingerprint.simulated)):
        warn(f"{edited[0]} has changed since init_from={typed} was made, so it may fit no more.")
    return policy


def _tuned_run_in(source: str, config: RunConfig) -> str | Path:
    """A sweep's output stands for its tuned run of this task: the only one, or this seed's."""
    if not Path(source).is_dir() or RunFolder(source).exists():
        return source
    tuned = {
        run.path: record["settings"]["seed"]
        for run in find_runs(source)
        if "gains" in (record := run.record_if_readable())
        and record["status"] == Status.FINISHED
        and record["settings"]["task.name"] == config.task.name
    }
    fitting = [path for path, seed in tuned.items() if seed == config.seed or len(tuned) == 1]
    if tuned and len(fitting) != 1:
        raise UserError(
            f"init_from={source} holds {len(tuned)} tuned runs, {len(fitting)} of them with "
            f"seed={config.seed}. Give one run's folder, such as {min(fitting or tuned)}."
        )
    return fitting[0] if fitting else source


def _take_law(config: RunConfig, source: RunConfig, typed: str) -> None:
    """A tuned run gives its law and gains. So does a hybrid, unless the command chooses a law."""
    if not source.controller.uses_law:
        return
    chosen = config.baseline.name != DEFAULT_LAW or config.baseline.gains
    if source.controller.kind == Kind.CLASSICAL:
        for group, allowed in (("task", ()), ("baseline", (DEFAULT_LAW,))):
            theirs, ours = getattr(source, group).name, getattr(config, group).name
            if ours not in (theirs, *allowed):
                raise UserError(
                    f"init_from={typed} was tuned for {group}={theirs}, not {group}={ours}. "
                    f"Use {group}={theirs}."
                )
        if source.baseline.name == DEFAULT_LAW:  # it was tuned with these settings
            config.task.baseline_settings().update(copy.deepcopy(source.task.baseline_settings()))
    elif config.controller.kind == Kind.CLASSICAL:
        raise UserError(f"init_from={typed} is no tuned run. Give one, or leave init_from out.")
    elif not config.controller.uses_law:
        return
    elif chosen:
        ours, theirs = config.baseline, source.baseline
        if ours.name != theirs.name or ours.gains != theirs.gains:
            warn(
                f"init_from={typed} was trained on another law or other gains than this command's "
                f"baseline={ours.name}, which is used. To keep its own, leave baseline out."
            )
        return
    if config.baseline.name == source.baseline.name and hasattr(config.baseline, "file"):
        # The user's law is where it is now, and C reads the gains in their present order.
        gains = source.baseline.gains
        order = config.baseline.gains if is_in_c(vars(config.baseline)) else {}
        config.baseline.gains = order | gains
    else:
        config.baseline = copy.deepcopy(source.baseline)
    config.baseline.check(config)
    if source.controller.kind == Kind.CLASSICAL:
        _start_from_law(config)


def _start_from_law(config: RunConfig) -> None:
    if not isinstance(config.controller, PolicyConfig):
        if config.init_from == FROM_BASELINE:  # tuning starts from the law in any case
            config.init_from = None
        return
    if not config.has_law:
        raise UserError(
            f"task={config.task.name} has no classical law of its own to start from. Choose one "
            "with baseline=NAME, or leave init_from out."
        )
    config.controller.starts_from_law = True
    config.algorithm.check(config)
    config.baseline.check(config)
