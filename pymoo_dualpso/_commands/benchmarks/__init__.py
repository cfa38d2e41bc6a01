"""Measuring the algorithm: the test problems, and the commands `benchmark` and `curves`."""
