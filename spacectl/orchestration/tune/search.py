"""Hyperparameter search for Tune: Optuna proposes runs, and ASHA stops the weak ones.

Neither keeps state of its own on disk. Both are told again what the run folders hold, so a search
survives whatever a sweep survives.
"""

from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any, cast

import optuna
from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import TrialState
from ray import tune
from ray.tune.schedulers import ASHAScheduler, FIFOScheduler

from spacectl.config.compose import Composer
from spacectl.config.resolve import from_plain, run_id, settings
from spacectl.config.schema import RunConfig
from spacectl.errors import UserError
from spacectl.fingerprint.fingerprint import Fingerprint
from spacectl.fingerprint.inputs import inputs_of
from spacectl.orchestration.config import SearchConfig
from spacectl.orchestration.execution.scores import SCORE, UnknownMetric, scores
from spacectl.orchestration.planning.space import as_overrides
from spacectl.orchestration.tune.trial import DISK_FULL, STORAGE_LOST, trial_config
from spacectl.store.output import Output, search_file
from spacectl.store.run_folder import COMPLETE, RECORD, RunFolder, Status, relocated

# After this many proposals in a row that are known or impossible, the space is used up.
_MAX_PROPOSALS = 100


class Searcher(tune.search.Searcher):
    """`saved` is the search's file in the output: its template, its space and the runs so far."""

    def __init__(self, output: Output, saved: dict[str, Any]):
        self.output, self.saved = output, saved
        self.template = from_plain(relocated(saved["template"], saved["carried"], output.path))
        self.settings = cast(SearchConfig, self.template.search)
        super().__init__(metric=SCORE, mode=self.settings.goal)
        self.distributions = {key: _distribution(d) for key, d in saved["space"].items()}
        optuna.logging.set_verbosity(optuna.logging.WARNING)
        sampler = optuna.samplers.TPESampler(
            n_startup_trials=self.settings.random_trials,
            seed=self.settings.seed + len(saved["runs"]),  # or a resumed search would repeat itself
            constant_liar=True,  # runs in parallel keep away from each other
        )
        direction = {"max": "maximize", "min": "minimize"}[self.settings.goal]
        self.study = optuna.create_study(sampler=sampler, direction=direction)
        self.live: dict[str, tuple[str, Any]] = {}  # by Tune's id: the run, and Optuna's trial
        self.metric_unknown = False
        self.to_continue = [name for name in saved["runs"] if self._status(name) == Status.PLANNED]
        for name in saved["runs"]:
            if name not in self.to_continue:
                self._tell(self._ask(saved["runs"][name]), name)

    def history(self, name: str) -> list[dict[str, float]]:
        self.output.fetch(f"{name}/metrics.jsonl")
        try:
            return scores(RunFolder(self.output.path / name), self.settings)
        except UnknownMetric:  # the run has failed with this message, and so would all others
            self.metric_unknown = True
            return []

    def scheduler(self) -> Any:
        return Halving(self) if self.settings.early_stopping else FIFOScheduler()

    def suggest(self, trial_id: str) -> Any:
        if self.metric_unknown or self.output.stop_request():
            return self.FINISHED
        if self.to_continue:
            name = self.to_continue.pop(0)
            return self._start(trial_id, name, self._ask(self.saved["runs"][name]))
        if len(self.saved["runs"]) >= self.saved["trials"]:
            return self.FINISHED
        composer = Composer()
        for attempt in range(_MAX_PROPOSALS):
            proposal = self._ask(at_random=attempt > _MAX_PROPOSALS // 20)
            try:
                config = composer.recompose(self.template, as_overrides(proposal.params))
            except UserError:  # values that cannot work together
                self.study.tell(proposal, state=TrialState.FAIL)
                continue
            name = self._add(config, proposal.params)
            if name and self._status(name) == "planned":
                return self._start(trial_id, name, proposal)
            self._tell(proposal, name)
            if name:  # an earlier command has finished it
                return self.suggest(trial_id)
        self.saved["trials"] = len(self.saved["runs"])
        self.output.write(search_file(self.saved["name"]), self.saved)
        return self.FINISHED

    def on_trial_complete(self, trial_id: str, result: Any = None, error: bool = False) -> None:
        name, proposal = self.live.pop(trial_id)
        self.output.fetch(f"{name}/{RECORD}")
        # A run that ends by itself says so in its record; only ASHA ends one that is running.
        cut_off = error or {DISK_FULL, STORAGE_LOST} & set(result or ())
        if self._status(name) == Status.RUNNING and not cut_off:
            self.output.update(RunFolder(self.output.path / name), status=Status.PRUNED)
        self._tell(proposal, name)

    def save(self, checkpoint_path: str) -> None:
        """The run folders are the state."""

    def _ask(self, values: dict[str, Any] | None = None, at_random: bool = False) -> Any:
        if at_random:  # the model keeps proposing what is known
            spare = optuna.create_study(
                sampler=optuna.samplers.RandomSampler(len(self.study.trials))
            )
            values = spare.ask(self.distributions).params
        if values:
            self.study.enqueue_trial(values)
        return self.study.ask(self.distributions)

    def _tell(self, proposal: Any, name: str | None) -> None:
        history = self.history(name) if name else []
        if not name or not history or self._status(name) not in COMPLETE:
            self.study.tell(proposal, state=TrialState.FAIL)
            return
        run, score = RunFolder(self.output.path / name), history[-1][SCORE]
        self.study.tell(proposal, score)
        if (summary := run.record()["summary"]).get(SCORE) != score:
            self.output.update(run, summary=summary | {SCORE: score})

    def _planned(self, config: RunConfig) -> Fingerprint:
        """With the files as they were when the search was planned. This node may lack them."""
        if saved := self.saved.get("fingerprint"):
            inputs = Fingerprint.from_plain(saved).inputs
        else:  # a search of release 0.2
            inputs = inputs_of(relocated(config, self.saved["carried"], self.output.path))
        return replace(Fingerprint.of_settings(settings(config), inputs), controller=None)

    def _add(self, config: RunConfig, values: dict[str, Any]) -> str | None:
        """Plan a proposed run under the user's own paths. None if the search has it already."""
        carried, output = self.saved["carried"], self.output
        originals = {str(output.path / copy): original for original, copy in carried.items()}
        config = relocated(config, originals, Path("/"))
        name = run_id(config)
        if name in self.saved["runs"]:
            return None
        # A fixed law that was tested outside any search has yet to be validated.
        if output.needs_work(name, config) or not (config.controller.learns or self.history(name)):
            command = output.plan()["command"]
            RunFolder(output.path / name).prepare(config, command, carried, self._planned(config))
            output.publish(f"{name}/config.json", f"{name}/{RECORD}")
        self.saved["runs"][name] = values
        self.output.write(search_file(self.saved["name"]), self.saved)
        return name

    def _start(self, trial_id: str, name: str, proposal: Any) -> dict[str, Any]:
        self.live[trial_id] = name, proposal
        config = RunFolder(self.output.path / name).config()
        return {"run": trial_config(self.output, name, config)}

    def _status(self, name: str) -> str:
        return str(RunFolder(self.output.path / name).record()["status"])


class Halving(ASHAScheduler):
    """ASHA (Li et al., 2020) that knows the scores from before an interruption."""

    def __init__(self, searcher: Searcher):
        settings, template = searcher.settings, searcher.template
        grace_steps = settings.grace_steps or template.evaluation.interval_steps
        super().__init__(
            time_attr="steps",
            metric=SCORE,
            mode=settings.goal,
            max_t=template.steps,
            grace_period=min(grace_steps, template.steps),
            reduction_factor=settings.reduction_factor,
            stop_last_trials=False,
        )
        self.searcher = searcher
        for name in searcher.saved["runs"]:
            if name not in searcher.to_continue:
                self.on_trial_add(
                    None, SimpleNamespace(trial_id=name, config={"run": {"id": name}})
                )

    def on_trial_add(self, tune_controller: Any, trial: Any) -> None:
        super().on_trial_add(tune_controller, trial)
        for result in self.searcher.history(trial.config["run"]["id"]):
            super().on_trial_result(tune_controller, trial, result)

    def on_trial_result(self, tune_controller: Any, trial: Any, result: dict[str, Any]) -> Any:
        if result.get("steps", 0) >= self.searcher.template.steps:  # only its test is left
            return self.CONTINUE
        return super().on_trial_result(tune_controller, trial, result)

    def save(self, checkpoint_path: str) -> None:
        """The run folders are the state."""


def _distribution(dimension: dict[str, Any]) -> Any:
    if "choices" in dimension:
        return CategoricalDistribution(dimension["choices"])
    kind = IntDistribution if dimension["int"] else FloatDistribution
    return kind(dimension["low"], dimension["high"], log=dimension["log"])
