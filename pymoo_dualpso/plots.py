"""Pictures of a DualityMOPSO run or of a journal. They need no `save_history`."""

from ._reports.plots.convergence import plot_convergence
from ._reports.plots.front import plot_front
from ._reports.plots.progress import plot_progress

__all__ = ["plot_convergence", "plot_front", "plot_progress"]
