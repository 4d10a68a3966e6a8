"""What SOURCE means to `evaluate`, `verify` and `margins`: controllers with their configs."""

import os
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from hydra.core.override_parser.types import Quote, QuotedString

from spacectl.assessment.conditions import conditions_in_words
from spacectl.assessment.exports import changes_since_export, is_export, open_export
from spacectl.assessment.results import read_record
from spacectl.config.case_file import context_file
from spacectl.config.compose import Composer, composer_for
from spacectl.config.overrides import parse
from spacectl.config.own_task import note_present_hashes
from spacectl.config.resolve import from_plain, settings
from spacectl.config.schema import MAX_EPISODES, RunConfig
from spacectl.control.loop import ControlLoop
from spacectl.control.policy import Policy, find_policy
from spacectl.errors import UserError, tell, warn
from spacectl.fingerprint.conditions import tested_on
from spacectl.fingerprint.corrections import corrections_for
from spacectl.fingerprint.earlier import earlier_fingerprint
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.store.bucket import is_s3
from spacectl.store.output import CARRIED
from spacectl.store.run_folder import RunFolder, Status, find_runs
from spacectl.support.files import read_json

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
    run: RunFolder | None
    # Of what will be simulated, with its test cases.
    fingerprint: Fingerprint
    # How the files, gains or weights differ from those that it was made with, each as a clause.
    changes: tuple[str, ...] = ()
    # What the release that stored it did not record.
    unknown: str | None = None
    # Whether the overrides make it another controller than the one that is stored.
    overridden: bool = False
    # The settings of the plant that the overrides have changed, each as KEY=VALUE.
    other_plant: tuple[str, ...] = ()
    # The user's files that have gone, and for which the run's copies stand in.
    copied: tuple[str, ...] = ()

    def conditions(self) -> str:
        return conditions_in_words(self.config, self.other_plant)

    @property
    def own_run(self) -> RunFolder | None:
        """The run under which results may be filed: only if they are of its controller and code."""
        return None if self.changes or self.overridden else self.run

    def notes(self) -> list[str]:
        """What a reader must know about what was simulated."""
        found = []
        if self.changes:
            found.append(
                f"Since {self.name} was made, {' and '.join(self.changes)}. These results are of "
                "the present state, and are not filed as its own."
            )
        if self.unknown:
            found.append(
                f"{self.name} is from an earlier release, which did not record {self.unknown}. "
                "These results are of the present files, which may differ."
            )
        if self.copied:
            found.append(
                f"{self.copied[0]} has gone, so the run's copy is simulated. If that folder has "
                "moved, give it with --config-dir."
            )
        if self.overridden and self.run:
            found.append(f"The overrides make this another controller than that of {self.name}.")
        return found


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
            "Name a SOURCE: a sweep's, run's, policy's or export's folder, a shipped policy, or "
            "`baseline`."
        )
    return sources, overrides


def open_sources(
    sources: Sequence[str | Path], overrides: Sequence[str] = (), config_dirs: Sequence[str] = ()
) -> list[Source]:
    """Each controller in `sources` with the overrides applied. A sweep gives its finished runs."""
    composer = composer_for(config_dirs)
    opened: dict[str, Source] = {}
    for source in sources:
        for name, location in _members(source):
            if (place := str(Path(location).resolve())) not in opened:
                opened[place] = _open(name, location, overrides, composer)
    uses = Counter(source.name for source in opened.values())
    found = [replace(s, name=s.location) if uses[s.name] > 1 else s for s in opened.values()]
    for each in (each for each in found if each.changes or each.unknown or each.copied):
        tell(each.notes()[0])
    return found


def _open(name: str, location: str, overrides: Sequence[str], composer: Composer) -> Source:
    config, policy = open_source(location, overrides, composer)
    if (listed := listed_cases(config)) and _reads_new_file(overrides):
        config.evaluation = replace(config.evaluation, episodes=min(listed, MAX_EPISODES))
    folder, weights = RunFolder(location), policy.digest() if policy else None
    run = folder if location != "baseline" and folder.exists() else None
    source = Source(name, config, policy, location, run, Fingerprint.of(config, weights))
    if is_export(location):
        return _with_changes_of_export(source, overrides, composer)
    if not (run or policy):
        return source
    stored, own = open_source(location, [], composer) if overrides else (config, policy)
    now = Fingerprint.of(stored, own.digest() if own else None)
    made = _made_with(run, own, stored)
    copied = tuple(
        one.path
        for name, one in made.simulated.items()
        if name in now.inputs and CARRIED in Path(now.inputs[name].path).parts
        if not os.path.exists(one.path)
    )
    if overrides:
        _warn_of_fixed_constants(config, stored)
    source = replace(source, other_plant=_other_plant(config, stored), copied=copied)
    if changes := tuple(made.changed_in(now)):
        note_present_hashes(config)
    overridden = now.controller != source.fingerprint.controller
    return replace(source, changes=changes, unknown=made.unknown, overridden=overridden)


def _with_changes_of_export(source: Source, overrides: Sequence[str], composer: Composer) -> Source:
    stored = open_source(source.location, [], composer)[0] if overrides else source.config
    changes = changes_since_export(Path(source.location), Fingerprint.of(stored).plant)
    print(f"Flying the C in {source.name}. This runs its author's code.", file=sys.stderr)
    return replace(source, changes=changes, other_plant=_other_plant(source.config, stored))


def _other_plant(config: RunConfig, stored: RunConfig) -> tuple[str, ...]:
    before = tested_on(settings(stored))
    return tuple(
        f"{key}={value}"
        for key, value in tested_on(settings(config)).items()
        if key.startswith(("task.", "dynamics.")) and before.get(key) != value
        if config.dynamics.name == stored.dynamics.name or key.startswith("task.")
    )


def _warn_of_fixed_constants(config: RunConfig, stored: RunConfig) -> None:
    """A stored config holds the value of `${task.dt_s}`, and no longer where that came from."""
    before, now = settings(stored), settings(config)
    changed = {k: v for k, v in before.items() if k.startswith("task.") and now.get(k) != v}
    constants = (
        k for k in before if k.startswith(("baseline.constants.", "navigation.constants."))
    )
    for name in (name for name in constants if now.get(name) == before[name] not in (0, 1)):
        for key in (key for key, value in changed.items() if value == before[name]):
            warn(f"{name} stays at {before[name]}, as {key} was. If it should follow, set it too.")


def _made_with(run: RunFolder | None, policy: Policy | None, stored: RunConfig) -> Fingerprint:
    if run:
        return run.fingerprint()
    assert policy
    if policy.fingerprint:
        return policy.fingerprint
    # A correction changes no policy, and a policy alone holds no results.
    made = earlier_fingerprint(settings(stored), policy.config)
    return replace(made, corrections=corrections_for(settings(stored)))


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
    holds_runs = holds_runs and not is_export(source)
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
    """The policy in `source`, if any, and its config with the overrides applied.

    The config leads to the user's present files if they exist, and otherwise to the run's copies.
    """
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
    if is_export(source):
        return composer.recompose(from_plain(open_export(Path(source), changes)), changes), None
    folder = RunFolder(source)
    if folder.exists() and "seed" not in folder.record()["settings"]:  # a fixed law
        policy, plain = None, read_json(folder.path / "config.json")
    else:
        policy = Policy.load(source)
        folder, plain = RunFolder(find_policy(source).parent), policy.config
    config = composer.recompose(from_plain(folder.with_present_files(plain)), changes)
    if config.controller.learns and policy is None:
        raise UserError(f"{source} is a baseline run and holds no policy. Leave controller out.")
    return config, policy if config.controller.learns else None


def _onnx_config(file: Path, overrides: Sequence[str], composer: Composer) -> RunConfig:
    if not any(parse(text).key_or_group == "task" for text in overrides):
        raise UserError(f"{file} does not say which task it controls. Add task=NAME.")
    quoted = QuotedString(str(file), Quote.single).with_quotes()
    return composer.compose([*overrides, "controller=onnx", f"controller.file={quoted}"])
