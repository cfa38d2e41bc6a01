"""One file for each of the pictures in `plots`."""
