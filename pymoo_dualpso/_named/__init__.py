"""`NamedProblem`, whose variables, objectives, limits and formulas have names."""
