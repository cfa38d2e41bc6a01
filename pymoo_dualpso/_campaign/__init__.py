"""Costly runs that keep their results in a journal: `run_campaign`, `suggest` and `record`."""
