"""Fixed validation and test cases, flown the same way by every controller."""
