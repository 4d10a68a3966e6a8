"""Tasks that users write, outside the package."""
