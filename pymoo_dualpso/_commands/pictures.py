"""The pictures that the commands write."""

from matplotlib.figure import Figure

from .._reports.designs import Designs
from .._reports.plots.front import draw_front
from ..algorithm import DualityMOPSO
from ..plots import plot_convergence


def pictures(algorithm: DualityMOPSO, title: str, designs: Designs | None = None) -> dict[str, Figure]:
    """Draw the pictures, and return them by the names of their files."""
    front, convergence = Figure(layout="constrained"), Figure(layout="constrained")
    ax = front.add_subplot(projection="3d" if algorithm.problem.n_obj == 3 else None)
    draw_front(algorithm, ax, None, designs).set_title(title, parse_math=False)
    plot_convergence(algorithm, convergence.add_subplot()).set_title(title, parse_math=False)
    return {"front.png": front, "convergence.png": convergence}
