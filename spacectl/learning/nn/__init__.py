"""Networks, their compiled passes and their optimiser, for all of spacectl's learners."""
