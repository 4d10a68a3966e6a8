"""A controller as flight code, with the vectors that test it."""
