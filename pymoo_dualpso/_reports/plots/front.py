"""The plot of the front, with the swarms or the evaluations around it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result

from ..._base.geometry.scaling import extent
from ..._base.words import counted, listed, written
from .. import designs as states
from ..advice import short_list
from ..designs import Designs
from ..explain import Explanation, Reportable, designs_of

FEASIBLE, INFEASIBLE = "tab:blue", "tab:red"
_RINGS = {"facecolors": "none", "s": 30}
_DOTS = {"color": "black", "s": 9}
_STAR = {"marker": "*", "color": "darkorange", "edgecolors": "black", "s": 220}
_MARGIN = 0.12  # The margin around the front, as a fraction of the front's range.


@dataclass(frozen=True)
class _Layer:
    """Individuals that are drawn alike. The axes are chosen so that they show all of a layer that `is_framed`."""

    individuals: np.ndarray
    label: str
    style: dict[str, Any]
    is_framed: bool = False


def plot_front(
    result: Reportable | Explanation,
    ax: Axes | None = None,
    *,
    objectives: Sequence[int | str] | None = None,
    highlight: str | int | None = None,
    swarms: bool | None = None,
) -> Axes:
    """Draw the front of a result, an algorithm, a journal or a report, and return the axes.

    Parameters
    ----------
    objectives
        The objectives to show, by name or as columns of F; all by default. Two are drawn in 2D, three in 3D, and more
        as parallel coordinates. A single objective is drawn against the constraint violation. If `ax` is 2D and there
        are three objectives, the first two are shown.
    highlight
        A design to mark: a label of the report's short list, such as "balanced", or an evaluation's number.
    swarms
        Whether to draw the algorithm's swarms and repositories in place of the evaluations. By default, that is done
        only for a result or an algorithm, and not after `expensive()` or a campaign.
    """
    designs = designs_of(result)
    run, stated = designs.source.run, designs.source.description.question.objectives
    if swarms is None and run and isinstance(result, Result | Algorithm):
        swarms = run.origins() is None and "journal" not in run.algorithm.data
    layers = _swarms(designs) if swarms else _evaluations(designs)
    names = [column.output for column in stated] + (["constraint violation"] if len(stated) == 1 else [])
    if objectives is None:
        is_flat = ax is not None and ax.name != "3d"
        objectives = range(2 if is_flat and len(names) == 3 else len(names))
    columns = [names.index(each) if isinstance(each, str) and each in names else each for each in objectives]
    if isinstance(objectives, str) or len(columns) < 2 or not all(column in range(len(names)) for column in columns):
        wanted = f"two or more of the names {names}, or indices below n_obj={len(stated)}"
        raise ValueError(f"objectives must be {wanted}, got {objectives!r}")
    if len(columns) > 3:  # Lines for all evaluations would hide the front.
        misses = _Layer(designs.batch.individuals[designs.nearest_misses], "nearest misses", {"color": INFEASIBLE})
        layers = [layers[-1] if len(layers[-1].individuals) else misses]
    layers = [replace(layer, label=f"{layer.label} ({len(layer.individuals)})") for layer in layers]
    if highlight is not None:
        layers.append(_marked(highlight, designs))

    if ax is None:
        ax = plt.figure(layout="constrained").add_subplot(projection="3d" if len(columns) == 3 else None)
    if (ax.name == "3d") != (len(columns) == 3):
        raise ValueError(f"three objectives need 3D axes and any other number flat ones, got {len(columns)}")
    signs = np.array([*(column.sign for column in stated), 1])
    places = [(signs * _places(layer, len(signs)))[:, columns] for layer in layers]
    draw = _scatter if len(columns) <= 3 else _parallel_coordinates
    notes = draw(ax, layers, places, [names[int(column)] for column in columns])
    if not swarms and designs.spread.any():
        notes.append("estimated from noisy results")
    if not swarms and designs.source.is_sample:
        notes.append(f"a sample of {len(designs.numbers)} of {designs.tally.n_told} evaluations")
    _legend(ax, notes)
    return ax


def _places(layer: _Layer, width: int) -> np.ndarray:
    """Return a row for each individual, with its objectives and then its CV."""
    values = np.array([np.append(each.F, each.CV) for each in layer.individuals], dtype=float).reshape(-1, width)
    return np.where(np.isfinite(values), values, np.nan)


def _swarms(designs: Designs) -> list[_Layer]:
    """Return the plot's layers for the two repositories and the two swarms.

    The feasible repository has a capacity, so it is not called the front, which may be larger.
    """
    if designs.source.run is None:
        raise ValueError("swarms=True needs a run's result, because a journal holds evaluations and no swarms")
    algorithm = designs.source.run.algorithm
    return [
        _Layer(
            algorithm.infeasible_repository, "infeasible repository", {"marker": "x", "color": "tab:orange", "s": 16}
        ),
        _Layer(algorithm.infeasible_swarm, "infeasible swarm", {"edgecolors": INFEASIBLE, **_RINGS}),
        _Layer(algorithm.feasible_swarm, "feasible swarm", {"edgecolors": FEASIBLE, **_RINGS}),
        _Layer(algorithm.feasible_repository, "feasible repository", _DOTS, is_framed=True),
    ]


def _evaluations(designs: Designs) -> list[_Layer]:
    """Return the plot's layers for the evaluations that cannot be chosen, for the feasible ones, and for the front."""
    members, layers = designs.batch.individuals, []
    for state, colour in ((states.OUTSIDE, "grey"), (states.INFEASIBLE, INFEASIBLE), (states.UNSURE, "tab:olive")):
        if state in designs.states:
            layers.append(_Layer(members[designs.states == state], state, {"marker": "x", "color": colour, "s": 16}))
    layers.append(_Layer(members[designs.feasible], "feasible", {"edgecolors": FEASIBLE, **_RINGS}))
    return [*layers, _Layer(members[designs.front], "front", _DOTS, is_framed=True)]


def _marked(highlight: str | int, designs: Designs) -> _Layer:
    """Return the layer for the design that the user has asked to highlight."""
    picks = dict(short_list(designs))
    if isinstance(highlight, str) and highlight in picks:
        row = picks[highlight]
        label = f"{highlight} (evaluation {designs.numbers[row]})"
    elif isinstance(highlight, int | np.integer) and not isinstance(highlight, bool) and highlight in designs.numbers:
        row, label = designs.numbers.index(highlight), f"evaluation {highlight}"
    else:
        raise ValueError(
            f"highlight must be a label of the short list ({listed(map(repr, picks), 20) or 'which is empty'}), or "
            f"the number of one of the report's evaluations, got {highlight!r}"
        )
    if not np.isfinite(designs.F[row]).all():
        raise ValueError(f"{label} cannot be highlighted, because it has no value for an objective")
    return _Layer(designs.batch.individuals[[row]], label, _STAR, is_framed=True)


def _legend(ax: Axes, notes: list[str]) -> None:
    if ax.name == "3d":
        where: dict[str, Any] = {"loc": "upper left"}
    elif ax.get_frame_on():
        where = {"loc": "best"}
    else:  # Parallel coordinates leave no free corner.
        where = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.08), "ncols": 2, "frameon": False}
    legend = ax.legend(fontsize="small", title="\n".join(notes), title_fontsize="small", **where)
    for text in legend.get_texts():
        text.set_parse_math(False)


def _scatter(ax: Any, layers: list[_Layer], places: list[np.ndarray], names: list[str]) -> list[str]:
    """Draw the layers as points, and return a note if some are outside the axes."""
    framed = np.vstack([place for place, layer in zip(places, layers, strict=True) if layer.is_framed])
    limits, n_outside = _frame(framed, np.vstack(places)), 0
    for place, layer in zip(places, layers, strict=True):
        is_inside, style = ((place >= limits[:, 0]) & (place <= limits[:, 1])).all(axis=1), layer.style
        n_outside += len(place) - int(is_inside.sum())
        if len(names) == 3:  # 3D axes draw what is outside their limits too.
            place = place[is_inside]
            style = {**style, "depthshade": False, "alpha": 1 if layer.is_framed else 0.35}
        ax.scatter(*place.T, label=layer.label, linewidths=0.8, **style)
    for letter, name, span in zip("xyz", names, limits, strict=False):
        getattr(ax, f"set_{letter}lim")(span)
        getattr(ax, f"set_{letter}label")(name, parse_math=False)
    if len(names) == 3:
        ax.computed_zorder = False  # The front and the highlighted design stay on top.
        ax.view_init(25, 45)
        ax.set_box_aspect(None, zoom=0.88)
    return [f"{counted(n_outside, 'point')} outside the axes"] if n_outside else []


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


def _parallel_coordinates(ax: Axes, layers: list[_Layer], places: list[np.ndarray], names: list[str]) -> list[str]:
    """Draw each individual as a line across an axis for each objective. There are no notes to return."""
    axes, F = np.arange(len(names)), np.vstack(places)
    F = F[np.isfinite(F).all(axis=1)]
    low, high = F.min(axis=0, initial=np.inf), F.max(axis=0, initial=-np.inf)
    for place, layer in zip(places, layers, strict=True):
        lines = [np.column_stack([axes, row]) for row in (place - low) / np.where(high > low, high - low, 1)]
        look = {"linewidths": 3} if layer.style is _STAR else {"linewidths": 0.6, "alpha": 0.4}
        ax.add_collection(LineCollection(lines, colors=layer.style["color"], label=layer.label, **look))
    for axis in range(len(names)) if len(F) else ():
        ax.text(axis, -0.02, written(low[axis], 4), ha="center", va="top", fontsize="small")
        ax.text(axis, 1.02, written(high[axis], 4), ha="center", va="bottom", fontsize="small")
    ax.vlines(axes, 0, 1, color="black", linewidth=1)
    ax.set(xlim=(-0.3, axes[-1] + 0.3), ylim=(-0.08, 1.08), yticks=[], frame_on=False)
    ax.set_xticks(axes, names, parse_math=False)
    return []
