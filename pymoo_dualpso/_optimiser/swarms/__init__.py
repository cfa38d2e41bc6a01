"""The state of the particles and both repositories, how evaluations change that state, and the choice of parents."""
