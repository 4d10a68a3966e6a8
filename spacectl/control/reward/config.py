from dataclasses import dataclass
from typing import Annotated

from spacectl.config.own_task import OWN
from spacectl.config.registry import choice
from spacectl.config.schema import LATER_GROUPS, Choice, one_of
from spacectl.tasks.outside.own.config import Settings


@choice("reward", LATER_GROUPS["reward"])
@dataclass(kw_only=True)
class TaskReward(Choice):
    name: str = LATER_GROUPS["reward"]  # a default, so that it stays out of run ids

    implementation = "spacectl.control.reward.stage:RewardStage"


@choice("reward", OWN)
@dataclass(kw_only=True)
class OwnRewardConfig(Choice):
    file: str
    code_hash: str
    constants: Settings
    mode: Annotated[str, one_of("add", "replace")]

    implementation = "spacectl.control.reward.own:OwnRewardStage"
