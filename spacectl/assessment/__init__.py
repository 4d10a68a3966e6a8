"""What is asked of a controller: evaluate, compare, margins and verify."""
