from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import ActionsConfig, Choice, RunConfig
from spacectl.errors import UserError, warn


@choice("actions", "continuous")
@dataclass(kw_only=True)
class ContinuousActions(ActionsConfig):
    def check(self, run: RunConfig) -> None:
        # Sweeps over both kinds of action give these keys to this one too.
        self.choices = self.levels = None


@choice("actions", "discrete")
@dataclass(kw_only=True)
class DiscreteActions(ActionsConfig):
    def check(self, run: RunConfig) -> None:
        if self.levels is not None:
            if len(set(self.levels)) < max(2, len(self.levels)):
                raise UserError(
                    f"actions.levels={self.levels} needs two or more values, each once."
                )
            self.choices = len(self.levels)
        elif self.choices is None:
            raise UserError("actions=discrete needs actions.choices=N or actions.levels=[...].")
        elif self.choices % 2 == 0:
            warn(
                f"actions.choices={self.choices} is even, so no choice is zero and the actuators "
                f"never rest. {self.choices + 1} would include zero."
            )


@choice("safety", "none")
@dataclass(kw_only=True)
class NoSafety(Choice):
    implementation = "spacectl.control.safety:SafetyStage"
