"""Networks and their optimiser, for all of spacectl's learners."""
