"""A whole search on arrays: swarms, moves and records. It runs on a problem, or on the surrogates of a problem."""
