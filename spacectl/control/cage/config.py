from dataclasses import dataclass, field
from typing import Any

from pydantic import TypeAdapter, ValidationError

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, NonNegative, RunConfig, Section
from spacectl.errors import UserError

TIME = "t_s"


@dataclass(kw_only=True)
class Limit(Section):
    """The rules for one control or signal. `clip` and `trip` bound its absolute value."""

    clip: NonNegative | None = None
    trip: NonNegative | None = None
    # A signal is clipped through the control that drives it, of which `control_per_rate` changes
    # the signal by one unit a second.
    control: str | None = None
    control_per_rate: float | None = None
    # What a control is set to once the cage has latched.
    idle: float | None = None


_LIMIT = TypeAdapter(Limit)


@choice("safety", "cage")
@dataclass(kw_only=True)
class CageConfig(Choice):
    limits: dict[str, Any] = field(default_factory=dict)

    implementation = "spacectl.control.cage.cage:Cage"

    def check(self, run: RunConfig) -> None:
        self.rules(run)

    def rules(self, run: RunConfig) -> dict[str, Limit]:
        """The task's limits with these laid over them, key by key. Null drops a name."""
        rules = {}
        for name, given in {**run.task.limits, **self.limits}.items():
            if given is None:
                continue
            own = run.task.limits.get(name)
            merged = own | given if isinstance(own, dict) and isinstance(given, dict) else given
            try:
                rules[name] = _LIMIT.validate_python(merged)
            except ValidationError:
                raise UserError(
                    f"safety.limits.{name}={given} is not a limit. It takes clip and trip (zero or "
                    f"more), control, control_per_rate and idle: safety.limits.{name}.trip=20."
                ) from None
        return rules
