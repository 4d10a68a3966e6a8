"""From a command to finished run folders: plan, launch, Tune, tracking."""
