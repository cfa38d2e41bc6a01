"""The optimiser behind `DualityMOPSO`: the swarms, the surrogates of `expensive()`, and the plugin for pymoo."""
