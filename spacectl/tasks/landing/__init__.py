"""Landing on Mars and asteroids (Gaudet and Linares). Equation numbers are that paper's."""
