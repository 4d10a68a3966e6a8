"""The run folder's format (docs/run-format.md)."""
