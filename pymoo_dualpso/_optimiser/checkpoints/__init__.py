"""Saving a run as plain data for pickle, and reading what earlier releases have saved."""
