"""Models of the objectives and constraints, fitted to evaluated points."""
