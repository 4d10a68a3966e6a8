"""Compiled building blocks that tasks share."""
