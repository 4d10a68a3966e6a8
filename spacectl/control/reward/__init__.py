"""What a step is paid. The `reward` group picks it."""
