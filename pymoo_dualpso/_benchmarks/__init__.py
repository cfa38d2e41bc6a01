"""What measures the algorithm: its test problems, and the commands `benchmark` and `curves`."""
