"""Pictures of a DualityMOPSO run. They need no `save_history`."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result
from scipy.ndimage import uniform_filter1d

from ._geometry.scaling import extent
from ._reports.explain import search_of

__all__ = ["plot_front", "plot_progress"]

_FEASIBLE, _INFEASIBLE = "tab:blue", "tab:red"


def plot_front(result: Result | Algorithm, ax: Axes | None = None, *, objectives: Sequence[int] = (0, 1)) -> Axes:
    """Draw the front (R_F), both swarms and R_I, and return the axes.

    `objectives` are the two columns of F to show. With one objective, the violation takes the second's place.
    The view holds the whole front, and leaves out the furthest of the other points.
    """
    state = search_of(result).swarms
    swarm, front, n_obj = state.particles.position, state.pool.front, state.pool.points.F.shape[1]
    columns = list(objectives)
    if len(columns) != 2 or not all(column in range(max(n_obj, 2)) for column in columns):
        raise ValueError(f"objectives must be two indices below n_obj={n_obj}, got {objectives!r}")
    ax = plt.subplots()[1] if ax is None else ax
    layers: list[tuple[Any, str, dict[str, Any]]] = [
        (state.infeasible_repository, "infeasible repository", {"marker": "x", "color": "tab:orange", "s": 18}),
        (swarm[~swarm.feasible], "infeasible swarm", {"edgecolors": _INFEASIBLE, "facecolors": "none", "s": 36}),
        (swarm[swarm.feasible], "feasible swarm", {"edgecolors": _FEASIBLE, "facecolors": "none", "s": 36}),
        (front, "front", {"color": "black", "s": 7}),
    ]
    places = [(points.F if n_obj > 1 else np.column_stack([points.F, points.CV]))[:, columns] for points, *_ in layers]
    for place, (_, label, style) in zip(places, layers, strict=True):
        ax.scatter(*place.T, label=f"{label} ({len(place)})", linewidths=0.8, **style)

    everything = np.vstack(places)
    if len(everything := everything[np.isfinite(everything).all(axis=1)]):
        low, width = extent(everything)
        shown = np.vstack([np.percentile(np.minimum(everything, low + width), [2, 98], axis=0), places[-1]])
        margin = 0.05 * np.where(np.ptp(shown, axis=0) > 0, np.ptp(shown, axis=0), width)
        limits = np.column_stack([shown.min(axis=0) - margin, shown.max(axis=0) + margin])
        ax.set(xlim=limits[0], ylim=limits[1])
    labels = [f"f{column + 1}" if column < n_obj else "constraint violation" for column in columns]
    ax.set(xlabel=labels[0], ylabel=labels[1])
    ax.legend(loc="best", fontsize="small")
    return ax


def plot_progress(result: Result | Algorithm, axes: Sequence[Axes] | None = None) -> tuple[Axes, Axes]:
    """Draw swarm sizes and migrations on one axes, and each move's share of the evaluations on another.

    The shares are moving averages. Beyond 2,048 generations, the sizes are averaged too.
    """
    search = search_of(result)
    rows = np.array(search.log.rows)
    if axes is None:
        axes = plt.subplots(2, 1, sharex=True, figsize=(7.5, 5.5), layout="constrained")[1]
    if np.size(np.array(axes, dtype=object)) != 2:
        raise ValueError(f"axes must be two matplotlib axes, got {axes!r}")
    top, bottom = axes
    generation, means = rows[:, 0].cumsum(), rows[:, 1:] / rows[:, :1]
    curves = ("feasible swarm", _FEASIBLE), ("infeasible swarm", _INFEASIBLE), ("migrations", "tab:green")
    for values, (label, colour) in zip(means.T, curves, strict=False):
        top.plot(generation, values, label=label, color=colour)
    top.set(ylabel="particles")

    moved = rows[:, 5:].sum(axis=1) > 0
    counts = uniform_filter1d(rows[moved, 4:].T.astype(float), max(len(rows) // 20, 5))
    shares = counts / counts[1:].sum(axis=0)
    bottom.stackplot(
        generation[moved], shares[1:], labels=[move.name.replace("_", " ") for move in search.moves], alpha=0.75
    )
    bottom.plot(generation[moved], shares[0], color="black", linewidth=1, label="made by scouts")
    bottom.set(xlabel="generation", ylabel="share of evaluations", ylim=(0, 1))
    for ax in axes:
        ax.margins(x=0)
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return top, bottom
