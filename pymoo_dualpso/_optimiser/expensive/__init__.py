"""Searching the surrogates of a costly problem, and choosing the few points to evaluate."""
