"""What results/scoreboard.py writes into the manual."""
