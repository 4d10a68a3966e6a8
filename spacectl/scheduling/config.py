from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, RandomizationConfig, RunConfig
from spacectl.errors import UserError, suggest


@choice("randomization", "none", "envelope", "ood")
@dataclass(kw_only=True)
class ContextRandomization(RandomizationConfig):
    def check(self, run: RunConfig) -> None:
        known = ("none", *run.task.ranges)
        for key, name in (
            ("randomization", self.name),
            ("evaluation.randomization", run.evaluation.randomization or "none"),
        ):
            if name not in known:
                raise UserError(
                    f"{key}={name} has no ranges in task={run.task.name}. {suggest(name, known)}"
                )


@choice("scheduler", "uniform")
@dataclass(kw_only=True)
class UniformConfig(Choice):
    implementation = "spacectl.scheduling.scheduler:Uniform.from_config"
