"""From Hydra overrides to a typed, checked RunConfig."""
