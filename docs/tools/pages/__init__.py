"""What docs/tools/scoreboard.py writes into the manual."""
