"""Contexts (the vehicles that randomization draws) and the schedulers that pick among them."""
