"""Contexts (the vehicles that randomization draws) and the schedulers that pick among them."""

from spacectl.scheduling.ducb import DiscountedUCB

__all__ = ["DiscountedUCB"]
