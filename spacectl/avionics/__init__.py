"""Imperfect sensors and actuators, for any task.

A row with ideal parameters passes through both stages unchanged to the last bit, so a case does not
depend on the others in its batch.
"""
