"""A problem stated by name: its variables, its question, and its formulas."""
