"""The `network` group. Each network has a torch form, and may have a faster compiled twin."""
