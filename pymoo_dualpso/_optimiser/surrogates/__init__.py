"""The surrogates of `expensive()`: kriging models of each objective and constraint, and the choice among them."""
