"""One run of the algorithm: the points that it has asked for, and how it decides on the next ones."""
