from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import LATER_GROUPS, Choice


@choice("reward", LATER_GROUPS["reward"])
@dataclass(kw_only=True)
class TaskReward(Choice):
    name: str = LATER_GROUPS["reward"]  # a default, so that it stays out of run ids

    implementation = "spacectl.control.reward.stage:RewardStage"
