"""The keys that tuned and learned controllers share."""

from dataclasses import dataclass, field
from typing import Annotated

from pydantic import Field

from spacectl.config.capabilities import Capability, require
from spacectl.config.schema import ControllerConfig, Fraction, RunConfig, one_of
from spacectl.errors import UserError

# Without a floor, the cheapest way to save fuel is to crash at once.
_DEFAULT_SUCCESS_FLOOR = 0.99


@dataclass(kw_only=True)
class OptimisedConfig(ControllerConfig):
    """What tuning and learning aim for. Both take the same keys, so that a comparison is fair."""

    objective: str = "return"
    goal: Annotated[str, one_of("min", "max")] | None = None
    min_success: Fraction | None = None
    requirements: Annotated[list[str], Field(min_length=1)] = field(
        default_factory=lambda: ["success"]
    )
    limits: list[str] = field(default_factory=list)
    # When requirements on stability margins must hold. None named: at the hold.
    margins_at_s: list[float] = field(default_factory=list)
    # Tuning shares its steps between the first search and so many more, from other gains.
    restarts: Annotated[int, Field(ge=0, le=100)] = 0

    @property
    def success_floor(self) -> float:
        """The share of cases that must meet the requirements."""
        if self.min_success is not None:
            return self.min_success
        plain = self.objective == "return" and self.requirements == ["success"]
        return 0.0 if plain else _DEFAULT_SUCCESS_FLOOR

    @property
    def wants_plain_return(self) -> bool:
        """Whether the aim is the highest return and nothing else."""
        other = self.objective != "return" or self.goal == "min"
        return not (other or self.success_floor or self.limits)


@dataclass(kw_only=True)
class PolicyConfig(OptimisedConfig):
    """A controller that an algorithm trains."""

    # Planning sets this when `init_from` names the baseline or a tuned run.
    starts_from_law: bool = False

    @property
    def uses_law(self) -> bool:
        return super().uses_law or self.starts_from_law

    def check(self, run: RunConfig) -> None:
        if self.restarts:
            raise UserError("controller.restarts is for controller=tuned. Train several seeds.")
        if self.starts_from_law and not run.init_from:
            raise UserError("controller.starts_from_law is only a record. Use init_from=baseline.")
        if not self.wants_plain_return:
            what = "controller.objective, goal, min_success, requirements or limits"
            require(run.algorithm, Capability.OBJECTIVES, what)
