"""What SOURCE means to `evaluate`, `verify` and `margins`: controllers with their configs."""

import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from spacectl.assessment.results import read_record
from spacectl.config.case_file import context_file
from spacectl.config.compose import Composer
from spacectl.config.overrides import parse
from spacectl.config.resolve import from_plain
from spacectl.config.schema import MAX_EPISODES, RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy
from spacectl.errors import UserError, warn
from spacectl.store.bucket import is_s3
from spacectl.store.run_folder import RunFolder, Status, find_runs

_SHORT_KEYS = {"episodes": "evaluation.episodes", "seed": "evaluation.seed"}
_FIXED_BY_TRAINING = ("algorithm", "network", "scheduler", "steps", "init_from", "experiment")


@dataclass(frozen=True)
class Source:
    """One controller, ready to be simulated."""

    # As it was typed, or the run id for a run of a sweep. Unique among those opened together.
    name: str
    config: RunConfig
    policy: Policy | None
    # What opens this controller alone, as the SOURCE of a command.
    location: str
    run: RunFolder | None = None


def split_words(words: Sequence[str | Path]) -> tuple[list[str], list[str]]:
    """The words of `SOURCE... [OVERRIDES]`, as the sources and the overrides."""
    sources: list[str] = []
    overrides: list[str] = []
    for word in words:
        is_override = isinstance(word, str) and ("=" in word or word.startswith("~"))
        exists = is_s3(word) or os.path.exists(word)
        (overrides if is_override and not exists else sources).append(str(word))
    if not sources:
        raise UserError(
            "Name a SOURCE: a sweep's, run's or policy's folder, a shipped policy, or `baseline`."
        )
    return sources, overrides


def open_sources(
    sources: Sequence[str | Path], overrides: Sequence[str] = (), config_dirs: Sequence[str] = ()
) -> list[Source]:
    """Each controller in `sources` with the overrides applied. A sweep gives its finished runs."""
    composer = Composer(config_dirs)
    opened: dict[str, Source] = {}
    for source in sources:
        for name, location in _members(source):
            config, policy = open_source(location, overrides, composer)
            if (listed := listed_cases(config)) and _reads_new_file(overrides):
                config.evaluation = replace(config.evaluation, episodes=min(listed, MAX_EPISODES))
            run = RunFolder(location)
            found = Source(name, config, policy, location, run if run.exists() else None)
            opened.setdefault(str(run.path.resolve()), found)
    uses = Counter(source.name for source in opened.values())
    return [replace(s, name=s.location) if uses[s.name] > 1 else s for s in opened.values()]


def listed_cases(config: RunConfig) -> int:
    """How many test cases `randomization=csv` lists; 0 if they are drawn."""
    if context_file(config, "test") is None:
        return 0
    loop = ControlLoop(config, 1, "test")
    loop.task.close()
    return len(next(iter(loop.contexts.listed.values())))


def _reads_new_file(overrides: Sequence[str]) -> bool:
    """Whether they name a file of cases and no number of episodes, so that each row runs once."""
    keys = {_SHORT_KEYS.get(key := parse(text).key_or_group, key) for text in overrides}
    return "randomization.file" in keys and "evaluation.episodes" not in keys


def _members(source: str | Path) -> list[tuple[str, str]]:
    """The name and location of each controller in `source`."""
    path = Path(source)
    holds_runs = is_s3(source) or (str(source) != "baseline" and path.is_dir())
    runs = find_runs(source) if holds_runs and not RunFolder(path).exists() else []
    if not runs:
        return [(str(source), str(source))]
    finished = [run.path for run in runs if read_record(run)["status"] == Status.FINISHED]
    if not finished:
        raise UserError(f"{source} holds no finished run. See `spacectl status {source}`.")
    if len(finished) < len(runs):
        warn(f"{len(runs) - len(finished)} unfinished run(s) in {source} are left out.")
    if not is_s3(source):
        finished = [path / run.relative_to(path.resolve()) for run in finished]
    return [(run.name, str(run)) for run in finished]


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
    if Path(source).suffix.lower() == ".onnx" and not Path(source).is_dir():
        return _onnx_config(Path(source), changes, composer), None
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


def _onnx_config(file: Path, overrides: Sequence[str], composer: Composer) -> RunConfig:
    if not any(parse(text).key_or_group == "task" for text in overrides):
        raise UserError(f"{file} does not say which task it controls. Add task=NAME.")
    quoted = QuotedString(str(file), Quote.single).with_quotes()
    return composer.compose([*overrides, "controller=onnx", f"controller.file={quoted}"])
