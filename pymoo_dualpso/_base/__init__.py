"""What all other parts share: arrays of points, the record of an evaluation, and pieces of messages and files."""
