"""Newton steps onto the constraints, along gradients that the problem gives or that are fitted to recent points."""
