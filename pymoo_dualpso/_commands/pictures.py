"""The pictures that the commands write."""

from pathlib import Path

from matplotlib.figure import Figure

from .._plots.front import draw_front
from .._reports.designs import Designs
from ..algorithm import DualityMOPSO
from ..plots import plot_convergence


def save_pictures(algorithm: DualityMOPSO, out: Path, title: str, designs: Designs | None = None) -> None:
    """Write front.png and convergence.png."""
    front, convergence = Figure(layout="constrained"), Figure(layout="constrained")
    ax = front.add_subplot(projection="3d" if algorithm.problem.n_obj == 3 else None)
    draw_front(algorithm, ax, None, designs).set_title(title, parse_math=False)
    plot_convergence(algorithm, convergence.add_subplot()).set_title(title, parse_math=False)
    front.savefig(out / "front.png")
    convergence.savefig(out / "convergence.png")
