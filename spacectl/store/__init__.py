"""The run folder's format (docs/reference/run-format.md)."""
