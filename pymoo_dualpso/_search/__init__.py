"""A whole search on arrays: swarms, moves and records. It runs on a problem or on a model of one."""
