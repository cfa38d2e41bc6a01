"""Translating pymoo's problems, individuals, operators and options into the arrays that the search works on."""
