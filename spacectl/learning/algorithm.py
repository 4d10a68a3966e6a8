"""The base of spacectl's RLlib algorithms: sampling, logging and checkpoints, written once."""

import math
from abc import abstractmethod
from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any, ClassVar, Self, cast

import numpy as np
from ray.rllib.algorithms.algorithm import Algorithm
from ray.rllib.algorithms.algorithm_config import AlgorithmConfig
from ray.rllib.core import COMPONENT_ENV_RUNNER, COMPONENT_LEARNER_GROUP, DEFAULT_MODULE_ID
from ray.rllib.core.learner.torch.torch_learner import TorchLearner
from ray.rllib.core.rl_module.rl_module import RLModuleSpec
from ray.rllib.utils import force_list, metrics
from ray.rllib.utils.metrics import ENV_RUNNER_RESULTS, NUM_ENV_STEPS_SAMPLED_LIFETIME

from spacectl.config.resolve import to_plain
from spacectl.config.schema import RunConfig
from spacectl.control.architectures.supervisor import RecentObservations
from spacectl.control.loop import ControlLoop, concatenate, episode_means
from spacectl.control.network import Layer
from spacectl.control.policy import Normaliser, Policy
from spacectl.control.privileged import privileged_names
from spacectl.errors import warn
from spacectl.evaluation.rollouts import evaluate_cases
from spacectl.learning.config import SamplingConfig
from spacectl.learning.env_runner import ArrayEnvRunner, Explorer, Rollout
from spacectl.learning.rllib import build_algorithm
from spacectl.learning.rllib_compat import without_results_folder, without_starting_ray
from spacectl.learning.trainer import Trainer
from spacectl.tasks.task import Columns, Plot, build_task

# The key of `snapshot` in RLlib's state of an algorithm.
_SNAPSHOT = "spacectl"


class ArrayLearner(TorchLearner):
    """A Learner whose `update` takes arrays, and whose state is stored without pickle."""

    @property
    def run(self) -> RunConfig:
        return cast(RunConfig, self.config.env_config["run"])

    @property
    def networks(self) -> Any:
        return self.module[DEFAULT_MODULE_ID]

    def configure_optimizers(self) -> None:
        """Subclasses make their own in `build`."""

    def update(self, *, training_data: Any, timesteps: Any, **kwargs: Any) -> dict[str, float]:
        return self.learn(training_data.batch, timesteps[NUM_ENV_STEPS_SAMPLED_LIFETIME])

    def compute_loss_for_module(self, **kwargs: Any) -> Any:
        raise NotImplementedError("array learners compute their losses inside `learn`")

    @abstractmethod
    def learn(self, rollout: Rollout, steps: int) -> dict[str, float]:
        """Learn from a rollout that ended at `steps` environment steps; return figures to log."""

    @abstractmethod
    def snapshot(self) -> dict[str, Any]: ...

    @abstractmethod
    def load_snapshot(self, snapshot: dict[str, Any]) -> None: ...


class ArrayConfig(AlgorithmConfig):
    """RLlib's config. The settings proper are the RunConfig in `env_config["run"]`."""

    def get_default_rl_module_spec(self) -> RLModuleSpec:
        return RLModuleSpec(self.algo_class.module_class)

    def get_default_learner_class(self) -> type:
        return cast(type, self.algo_class.learner_class)


class ArrayAlgorithm(Algorithm, Trainer):
    """A subclass names its RLModule and Learner, and writes `iterate` and `policy`."""

    module_class: ClassVar[type]
    learner_class: ClassVar[type[ArrayLearner]]

    def __init__(self, config: Any = None, **kwargs: Any):
        with without_starting_ray(), without_results_folder():  # `from_checkpoint` comes here too
            super().__init__(config=config, **kwargs)

    @classmethod
    def get_default_config(cls) -> ArrayConfig:
        return ArrayConfig(algo_class=cls)

    @classmethod
    def from_run(cls, run: RunConfig) -> Self:
        settings = cast(SamplingConfig, run.algorithm)
        streams = build_task(run, 1, "train").reward_streams
        model = {"run": run, "reward_streams": streams, "privileged": len(privileged_names(run))}
        config = (
            cls.get_default_config()
            .environment(env_config={"run": run})
            .env_runners(env_runner_cls=ArrayEnvRunner, num_env_runners=settings.num_env_runners)
            # A restarted runner would have lost its episodes; the run resumes from a checkpoint.
            .fault_tolerance(restart_failed_env_runners=False)
            .rl_module(model_config=model)
            .api_stack(enable_rl_module_and_learner=True, enable_env_runner_and_connector_v2=True)
        )
        config._dont_auto_sync_env_runner_states = True
        return build_algorithm(cls, config, run)

    def setup(self, config: AlgorithmConfig) -> None:
        super().setup(config)
        self.run: RunConfig = self.config.env_config["run"]
        self.loop: ControlLoop = self.env_runner.loop
        self.learner: Any = self.learner_group._learner
        self._until_steps = 0
        self._figures: dict[str, float] = {}
        self._episodes: list[Columns] = []
        self._logged: dict[str, list[float]] = defaultdict(list)
        # Training episodes by validation interval and context.
        self._picks = np.zeros((0, len(self.loop.contexts.training_set)), int)
        # Long enough for every phase of an episode, and short enough to forget early flailing.
        run, settings = self.run, cast(SamplingConfig, self.run.algorithm)
        whole_episodes = settings.num_envs * self.loop.task.max_steps
        span_steps = min(max(run.evaluation.interval_steps, whole_episodes), run.steps)
        span = math.ceil(span_steps / settings.hold_steps)
        self._seen = RecentObservations(self.loop.observation.shape[1], span, run.seed)
        self._share_policy()

    @abstractmethod
    def iterate(self) -> None:
        """One round of `collect` and `learn`."""

    def collect(self, explorer: Explorer, steps: int) -> Rollout:
        """`steps` transitions from every environment."""
        samples = self._on_runners(lambda runner: runner.sample(explorer=explorer, steps=steps))
        rollout = Rollout.side_by_side([rollout for rollout, _ in samples])
        episodes = [episodes for _, episodes in samples]
        taken = rollout.ended.size * cast(SamplingConfig, self.run.algorithm).hold_steps
        self.steps += taken
        curriculum = self._on_runners(lambda runner: runner.report_episodes(episodes, taken))[0]
        self.log(curriculum, "curriculum/")
        self._episodes += episodes
        self._seen.add(rollout.observation)
        self._count_picks(concatenate(episodes))
        return rollout

    def learn(self, rollout: Rollout) -> None:
        steps = {NUM_ENV_STEPS_SAMPLED_LIFETIME: self.steps}
        self.log(self.learner_group.update(batch=rollout, timesteps=steps)[0], "learner/")

    def log(self, figures: Mapping[str, float], prefix: str = "") -> None:
        for name, value in figures.items():
            self._logged[prefix + name].append(value)

    def training_step(self) -> None:
        """Many iterations a call, since RLlib's bookkeeping for one call costs milliseconds."""
        before = self.steps
        self.iterate()
        while self.steps < self._until_steps:
            self.iterate()
        self._share_policy()
        self._figures = self._take_figures()
        key = (ENV_RUNNER_RESULTS, NUM_ENV_STEPS_SAMPLED_LIFETIME)
        self.metrics.log_value(key, self.steps - before, reduce="lifetime_sum")
        if (mean := self._figures.get("train/return")) is not None:
            self.metrics.log_value(
                (ENV_RUNNER_RESULTS, metrics.EPISODE_RETURN_MEAN), mean, window=1
            )

    def advance(self, until_steps: int) -> dict[str, float]:
        self._until_steps = until_steps
        self.train()
        self._until_steps = 0
        for messages in self._on_runners(lambda runner: runner.take_warnings()):
            for message in messages:
                warn(message)
        return self._figures

    def _take_figures(self) -> dict[str, float]:
        episodes = concatenate(self._episodes)
        if episodes and self._picks.size:
            picks = np.bincount(episodes["context"])
            spread = {
                "contexts_flown": (picks > 0).sum(),
                "largest_share": picks.max() / picks.sum(),
            }
            own = self._on_runners(lambda runner: runner.loop.contexts.figures())[0]
            self.log(spread | own, "scheduler/")
        figures = {name: sum(values) / len(values) for name, values in self._logged.items()}
        means = episode_means(episodes)
        self._episodes.clear()
        self._logged.clear()
        return {f"train/{name}": value for name, value in means.items()} | figures

    def portable(self, layers: list[Layer], normaliser: Normaliser, **extras: Any) -> Policy:
        names = list(self.loop.controller.observation_names)
        extras |= self._seen.extras()
        return Policy(layers, normaliser, self.loop.actions, names, to_plain(self.run), extras)

    def snapshot(self) -> dict[str, Any]:
        return {
            "steps": self.steps,
            "picks": self._picks.copy(),
            "seen": self._seen.get_state(),
            "learner": self.learner.snapshot(),
            "runners": self._on_runners(lambda runner: runner.get_state()),
        }

    def load_snapshot(self, snapshot: dict[str, Any]) -> None:
        self.steps, self._picks = snapshot["steps"], snapshot["picks"].copy()
        self._seen.set_state(snapshot.get("seen", {}))
        self.learner.load_snapshot(snapshot["learner"])
        states = snapshot["runners"]
        self._on_runners(lambda runner: runner.set_state(states[runner.index]))
        self._share_policy()

    # RLlib's own checkpoints, evaluation and inference.

    def get_state(
        self, components: Any = None, *, not_components: Any = None, **kwargs: Any
    ) -> dict[str, Any]:
        """The env runners are in the snapshot, where each has a state of its own."""
        left_out = [*force_list(not_components), COMPONENT_ENV_RUNNER]
        state: dict[str, Any] = super().get_state(components, not_components=left_out, **kwargs)
        if self._check_component(_SNAPSHOT, components, not_components):
            state[_SNAPSHOT] = self.snapshot()
        return state

    @without_starting_ray()
    def set_state(self, state: dict[str, Any]) -> None:
        super().set_state(state)
        if _SNAPSHOT in state:
            self.load_snapshot(state[_SNAPSHOT])

    def get_checkpointable_components(self) -> list[tuple[str, Any]]:
        return [(COMPONENT_LEARNER_GROUP, self.learner_group)]

    @without_starting_ray()
    def restore_from_path(self, *args: Any, **kwargs: Any) -> None:
        super().restore_from_path(*args, **kwargs)

    def set_weights(self, weights: dict[str, Any]) -> None:
        self.learner_group.set_weights(weights)

    def get_module(self, module_id: str = DEFAULT_MODULE_ID) -> Any:
        return self.learner.module.get(module_id)

    def evaluate(self, parallel_train_future: Any = None) -> dict[str, Any]:
        """The run's validation cases without exploration, under RLlib's names and spacectl's."""
        result = evaluate_cases(self.run, self.policy(), "validation")
        returns = result.tables["episodes"]["return"]
        figures = {
            metrics.EPISODE_RETURN_MEAN: float(returns.mean()),
            metrics.EPISODE_RETURN_MIN: float(returns.min()),
            metrics.EPISODE_RETURN_MAX: float(returns.max()),
            metrics.NUM_EPISODES: len(returns),
        }
        return {ENV_RUNNER_RESULTS: figures | result.summary}

    def _share_policy(self) -> None:
        self.learner.networks.follow(self.policy, self.learner.state)

    def tables(self) -> tuple[dict[str, Mapping[str, Any]], list[Plot]]:
        if not self._picks.size:
            return {}, []
        interval, context = np.indices(self._picks.shape).reshape(2, -1)
        picks = {
            "steps": np.minimum((interval + 1) * self.run.evaluation.interval_steps, self.steps),
            "context": context,
            "episodes": self._picks.ravel(),
        }
        contexts = self.loop.contexts
        values = dict(zip(contexts.names, contexts.training_set.T, strict=True))
        plot = Plot(
            "Scheduler choices", "steps", ("context",), "episodes", "heatmap", "scheduler", None
        )
        return {"scheduler": picks, "training_contexts": values}, [plot]

    def close(self) -> None:
        self.stop()

    def _on_runners(self, call: Callable[[Any], Any]) -> list[Any]:
        if not self.config.num_env_runners:
            return [call(self.env_runner)]
        return list(self.env_runner_group.foreach_env_runner(call, local_env_runner=False))

    def _count_picks(self, episodes: Columns) -> None:
        if episodes and self._picks.shape[1]:
            interval = (min(self.steps, self.run.steps) - 1) // self.run.evaluation.interval_steps
            missing = max(interval + 1 - len(self._picks), 0)
            self._picks = np.pad(self._picks, ((0, missing), (0, 0)))
            np.add.at(self._picks[interval], episodes["context"], 1)
