"""From overrides to checked runs, written into the output before any starts."""
