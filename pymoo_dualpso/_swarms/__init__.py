"""The paper: particles, both repositories, and what a batch of evaluations does to them."""
