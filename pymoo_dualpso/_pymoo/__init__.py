"""The only way between arrays and pymoo: individuals, variables, options, operators and checkpoints."""
