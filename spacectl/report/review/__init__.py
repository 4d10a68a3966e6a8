"""A study's design review."""
