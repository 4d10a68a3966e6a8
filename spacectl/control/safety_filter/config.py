from dataclasses import dataclass
from typing import Annotated, cast

from pydantic import Field

from spacectl.config.registry import choice
from spacectl.config.schema import Choice, NonNegative, PositiveRange, RunConfig
from spacectl.errors import UserError
from spacectl.tasks.proximity.config import ProximityConfig


@choice("safety", "filter")
@dataclass(kw_only=True)
class SafetyFilterConfig(Choice):
    keep_out_m: NonNegative | None
    keep_out_margin_m: NonNegative
    speed_margin: Annotated[float, Field(gt=0, lt=1)]
    acceleration_scale: PositiveRange
    braking_share: Annotated[float, Field(gt=0, le=1)]

    implementation = "spacectl.control.safety_filter.filter:SafetyFilter"

    def check(self, run: RunConfig) -> None:
        if not isinstance(run.task, ProximityConfig):
            self.require(run, "task", ("docking", "inspection"), "it guards proximity operations")
        nearest_m = cast(ProximityConfig, run.task).start_range_m[0]
        if self.keep_out_m is not None and self.keep_out_m >= nearest_m:
            raise UserError(
                f"Episodes would start inside safety.keep_out_m={self.keep_out_m:g}. "
                f"Keep it below {nearest_m:g}, or raise task.start_range_m."
            )
