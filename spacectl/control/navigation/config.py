from dataclasses import dataclass

from spacectl.config.registry import choice
from spacectl.config.schema import LATER_GROUPS, Choice


@choice("navigation", LATER_GROUPS["navigation"])
@dataclass(kw_only=True)
class NoNavigation(Choice):
    name: str = LATER_GROUPS["navigation"]  # a default, so that it stays out of run ids
