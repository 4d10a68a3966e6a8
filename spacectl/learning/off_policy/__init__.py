"""SAC, TD3, TD7 and MR.Q, each in its own file, and what they share."""
