"""Proximity operations (Hamilton, Dunlap and Hobbs). Equation numbers are that paper's."""
