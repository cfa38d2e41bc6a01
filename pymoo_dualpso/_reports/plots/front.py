"""The plot of the front, with the swarms or the evaluations around it."""

from collections.abc import Sequence
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result

from ..._base.geometry.scaling import extent
from ..._base.words import counted
from ..designs import Designs
from ..source import source_of_run

FEASIBLE, INFEASIBLE = "tab:blue", "tab:red"
_RINGS = {"facecolors": "none", "s": 30}
_DOTS = {"color": "black", "s": 9}
_Layer = tuple[np.ndarray, str, dict[str, Any]]  # Individuals, their label and their style.
_MARGIN = 0.12  # The margin around the front, as a fraction of the front's range.


def plot_front(result: Result | Algorithm, ax: Axes | None = None, *, objectives: Sequence[int] | None = None) -> Axes:
    """Draw the front, and return the axes.

    `objectives` are the columns of F to show, all by default. Two objectives are drawn in 2D and three in 3D, together
    with the points near the front: the evaluations after `expensive()` or a campaign, and otherwise both swarms and the
    infeasible repository. More objectives are drawn as parallel coordinates. A single objective is drawn against the
    constraint violation. If `ax` is 2D and there are three objectives, the first two are shown.
    """
    designs = Designs.of(source := source_of_run(result))
    assert source.run is not None
    has_few = source.run.origins() is not None or "journal" in source.run.algorithm.data
    return draw_front(designs, ax, objectives, swarms=not has_few)


def draw_front(designs: Designs, ax: Any, objectives: Sequence[int] | None, *, swarms: bool) -> Axes:
    """Draw the front as `plot_front` does, among the evaluations or else among the `swarms`."""
    stated = designs.source.description.question.objectives
    names = [column.output for column in stated] + (["constraint violation"] if len(stated) == 1 else [])
    is_flat = ax is not None and ax.name != "3d"
    columns = list(range(2 if is_flat and len(names) == 3 else len(names)) if objectives is None else objectives)
    if len(columns) < 2 or not all(column in range(len(names)) for column in columns):
        raise ValueError(f"objectives must be two or more indices below n_obj={len(stated)}, got {objectives!r}")
    if ax is None:
        ax = plt.figure(layout="constrained").add_subplot(projection="3d" if len(columns) == 3 else None)
    if (ax.name == "3d") != (len(columns) == 3):
        raise ValueError(f"three objectives need 3D axes and any other number flat ones, got {len(columns)}")
    sign, names = np.array([*(column.sign for column in stated), 1])[columns], [names[column] for column in columns]
    layers = _swarms(designs.source.run.algorithm) if swarms and designs.source.run else _evaluations(designs)
    places = [sign * _places(members, columns) for members, *_ in layers]
    if len(columns) <= 3:
        _scatter(ax, layers, places, names)
    elif len(places[-1]):
        _parallel_coordinates(ax, places[-1], names, "front")
    else:
        _parallel_coordinates(ax, sign * _places(designs.tally.misses, columns), names, "least violating points")
    return ax


def _places(individuals: np.ndarray, columns: list[int]) -> np.ndarray:
    """Return the individuals' coordinates in the plot. The `columns` index the objectives followed by CV."""
    rows = [np.append(individual.F, individual.CV)[columns] for individual in individuals]
    values = np.array(rows, dtype=float).reshape(-1, len(columns))
    return np.where(np.isfinite(values), values, np.nan)


def _swarms(algorithm: Any) -> list[_Layer]:
    """Return the plot's layers for the infeasible repository, the two swarms and the front."""
    return [
        (algorithm.infeasible_repository, "infeasible repository", {"marker": "x", "color": "tab:orange", "s": 16}),
        (algorithm.infeasible_swarm, "infeasible swarm", {"edgecolors": INFEASIBLE, **_RINGS}),
        (algorithm.feasible_swarm, "feasible swarm", {"edgecolors": FEASIBLE, **_RINGS}),
        (algorithm.feasible_repository, "front", _DOTS),
    ]


def _evaluations(designs: Designs) -> list[_Layer]:
    """Return the plot's layers for the infeasible and the feasible evaluations, and for the front."""
    members = designs.batch.individuals
    return [
        (members[designs.states == "infeasible"], "infeasible", {"edgecolors": INFEASIBLE, **_RINGS}),
        (members[designs.feasible], "feasible", {"edgecolors": FEASIBLE, **_RINGS}),
        (members[designs.front], "front", _DOTS),
    ]


def _scatter(ax: Any, layers: list[_Layer], places: list[np.ndarray], names: list[str]) -> None:
    limits = _frame(places[-1], np.vstack(places))
    n_outside = 0
    for place, (points, label, style) in zip(places, layers, strict=True):
        is_inside = ((place >= limits[:, 0]) & (place <= limits[:, 1])).all(axis=1)
        n_outside += len(place) - int(is_inside.sum())
        if len(names) == 3:  # 3D axes draw what is outside their limits too.
            place = place[is_inside]
            style = {**style, "depthshade": False, "alpha": 1 if points is layers[-1][0] else 0.35}
        ax.scatter(*place.T, label=f"{label} ({len(points)})", linewidths=0.8, **style)
    for letter, name, span in zip("xyz", names, limits, strict=False):
        getattr(ax, f"set_{letter}lim")(span)
        getattr(ax, f"set_{letter}label")(name, parse_math=False)
    if len(names) == 3:
        ax.view_init(25, 45)
        ax.set_box_aspect(None, zoom=0.88)
    note = f"{counted(n_outside, 'point')} outside the axes" if n_outside else None
    ax.legend(loc="best" if len(names) == 2 else "upper left", fontsize="small", title=note, title_fontsize="small")


def _frame(front: np.ndarray, everything: np.ndarray) -> np.ndarray:
    """Return each axis's limits: around the front, or around most of the points if the front has no range there."""
    everything = everything[np.isfinite(everything).all(axis=1)]
    if len(everything) == 0:
        return np.tile([0.0, 1.0], (front.shape[1], 1))
    low, width = extent(everything)
    most = np.vstack([np.percentile(np.minimum(everything, low + width), [2, 90], axis=0), front])
    lower, upper = most.min(axis=0), most.max(axis=0)
    if len(front):
        has_range = np.ptp(front, axis=0) > 0
        lower = np.where(has_range, front.min(axis=0), lower)
        upper = np.where(has_range, front.max(axis=0), upper)
    margin = _MARGIN * np.where(upper > lower, upper - lower, width)
    return np.column_stack([lower - margin, upper + margin])


def _parallel_coordinates(ax: Axes, F: np.ndarray, names: list[str], label: str) -> None:
    F = F[np.isfinite(F).all(axis=1)]
    axes = np.arange(len(names))
    if len(F):
        low, high = F.min(axis=0), F.max(axis=0)
        scaled = (F - low) / np.where(high > low, high - low, 1)
        lines = [np.column_stack([axes, row]) for row in scaled]
        ax.add_collection(LineCollection(lines, array=scaled[:, 0], linewidths=0.8, alpha=0.6))
        for axis in range(len(names)):
            ax.text(axis, -0.02, f"{low[axis]:.3g}", ha="center", va="top", fontsize="small")
            ax.text(axis, 1.02, f"{high[axis]:.3g}", ha="center", va="bottom", fontsize="small")
    ax.vlines(axes, 0, 1, color="black", linewidth=1)
    ax.set(xlim=(-0.3, axes[-1] + 0.3), ylim=(-0.08, 1.08), yticks=[], frame_on=False)
    ax.set_xticks(axes, names, parse_math=False)
    ax.set_ylabel(f"{label} ({len(F)})")
