"""Pictures of a DualityMOPSO run. They need no `save_history`."""

from ._plots.convergence import plot_convergence
from ._plots.front import plot_front
from ._plots.progress import plot_progress

__all__ = ["plot_convergence", "plot_front", "plot_progress"]
