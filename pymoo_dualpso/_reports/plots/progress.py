"""The progress plot: the sizes of the swarms, and each move's share of the evaluations."""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result
from scipy.ndimage import uniform_filter1d

from ..._optimiser.interface import view_of
from .front import FEASIBLE, INFEASIBLE

_WINDOWS = 20  # A moving average spans the length of the run divided by this number.
_LEAST_WINDOW = 5  # A moving average spans at least this many steps.


def plot_progress(result: Result | Algorithm, axes: Sequence[Axes] | None = None) -> tuple[Axes, Axes]:
    """Draw swarm sizes and migrations on one axes, and each move's share of the evaluations on another.

    The shares are moving averages. For `expensive()`, the shares are by origin, such as the surrogates' picks and the
    first sample. Beyond 2,048 generations, the sizes are averaged too.
    """
    run = view_of(result)
    if axes is None:
        axes = plt.subplots(2, 1, sharex=True, figsize=(7.5, 5.5), layout="constrained")[1]
    if np.size(np.array(axes, dtype=object)) != 2:
        raise ValueError(f"axes must be two matplotlib axes, got {axes!r}")
    top, bottom = axes
    counts, by_move = run.counts()
    generation = counts["generations"].cumsum()
    for key, colour in (("feasible", FEASIBLE), ("infeasible", INFEASIBLE), ("migrations", "tab:green")):
        label = key if key == "migrations" else f"{key} swarm"
        top.plot(generation, counts[key] / counts["generations"], label=label, color=colour)
    top.set(ylabel="particles")

    if (origins := run.origins()) is None:
        _moves(bottom, by_move, generation, counts["scouts"])
    else:
        made = _smoothed(np.array(list(origins.values())))
        used = np.flatnonzero(made.any(axis=1))
        labels, colours = [list(origins)[i] for i in used], [f"C{i}" for i in used]
        times = np.linspace(1, generation[-1], made.shape[1])
        bottom.stackplot(times, made[used], labels=labels, colors=colours, alpha=0.75)
    bottom.set(xlabel="generation", ylabel="share of evaluations", ylim=(0, 1))
    for ax in axes:
        ax.margins(x=0)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return top, bottom


def _moves(ax: Axes, moves: dict[str, np.ndarray], generation: np.ndarray, scouts: np.ndarray) -> None:
    """Draw each move's share of the evaluations as stacked areas, and the scouts' share as a line."""
    by_move = np.array(list(moves.values()))
    moved = by_move.sum(axis=0) > 0
    made = _smoothed(by_move[:, moved])
    labels = [name.replace("_", " ") for name in moves]
    ax.stackplot(generation[moved], made / made.sum(axis=0), labels=labels, alpha=0.75)
    by_scouts = _smoothed(scouts[moved]) / made.sum(axis=0)
    ax.plot(generation[moved], by_scouts, color="black", linewidth=1, label="made by scouts")


def _smoothed(counts: np.ndarray) -> np.ndarray:
    return uniform_filter1d(counts.astype(float), max(counts.shape[-1] // _WINDOWS, _LEAST_WINDOW))
