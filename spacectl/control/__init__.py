"""What stands between a policy's output and the plant, and the portable Policy itself."""
