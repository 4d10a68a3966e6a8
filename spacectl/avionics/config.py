from dataclasses import dataclass

from spacectl.config.avionics import AVIONICS
from spacectl.config.registry import choice
from spacectl.config.schema import IDEAL_AVIONICS, Choice, RunConfig
from spacectl.errors import UserError, suggest


@choice("avionics", IDEAL_AVIONICS, "realistic")
@dataclass(kw_only=True)
class AvionicsConfig(Choice):
    def check(self, run: RunConfig) -> None:
        for name in run.task.avionics:
            if name not in AVIONICS:
                raise UserError(
                    f"task.avionics.{name} is not an avionics parameter. {suggest(name, AVIONICS)}"
                )
        if self.name != IDEAL_AVIONICS and not run.task.avionics:
            raise UserError(
                f"task={run.task.name} has no ranges for avionics={self.name}. Give some, such as "
                "'task.avionics.command_delay_s=[0,0.1]', or use avionics=ideal."
            )
