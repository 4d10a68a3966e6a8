"""The safety cage: clip the commands, watch the signals, and go idle on a breach."""
