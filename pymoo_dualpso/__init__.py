"""A two-swarm optimiser for constrained multi-objective problems: a drop-in for pymoo's NSGA2."""

from ._reports.explain import explain
from .algorithm import DualityMOPSO

__all__ = ["DualityMOPSO", "explain"]
