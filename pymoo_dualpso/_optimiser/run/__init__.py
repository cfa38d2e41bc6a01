"""One run of the algorithm: the points that the run has asked for, and how the next points are chosen."""
