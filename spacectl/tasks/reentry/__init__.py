"""Attitude control in re-entry (Fabisch et al., 2026), flown with an open stand-in vehicle."""
