"""A study's pictures: the fronts (fig. 11), and box plots of hypervolume (fig. 12) and epsilon (fig. 13)."""

from collections.abc import Callable
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ._indicators import Scores

_COLUMNS = 4


def write_figures(folder: Path, scores: list[Scores]) -> None:
    names = list(scores[0].runs)
    with matplotlib.rc_context({"text.parse_math": False, "text.usetex": False, "font.size": 9}):  # No TeX in names.
        fronts = _panels(scores, _fronts, "The fronts of seed 0, in the first two objectives", 2.7)
        handles = [Line2D([], [], linestyle="", marker="o", color=f"C{i}") for i in range(len(names))]
        legend = fronts.legend(handles, ["-"] * len(names), loc="outside lower center", ncols=min(len(names), 4))
        for label, name in zip(legend.get_texts(), names, strict=True):
            label.set_text(name)  # A legend would drop a name that starts with an underscore.
        fronts.savefig(folder / "fronts.png")
        volumes = _panels(scores, _hypervolumes, "Hypervolume (larger is better)", 1.1 + 0.25 * len(names))
        volumes.savefig(folder / "hypervolume.png")
        title = "Additive epsilon I(A, B) (the lower of a pair is better)"
        _panels(scores, _epsilons, title, 1.1 + 0.18 * len(scores[0].epsilon)).savefig(folder / "epsilon.png")


def _panels(scores: list[Scores], draw: Callable[[Axes, Scores], None], title: str, height: float) -> Figure:
    columns = min(len(scores), _COLUMNS)
    rows = -(-len(scores) // columns)
    figure = Figure(figsize=(2 + 3 * columns, 0.7 + height * rows), layout="constrained")
    figure.suptitle(title)
    for i, s in enumerate(scores):
        ax = figure.add_subplot(rows, columns, i + 1, title=s.name)
        draw(ax, s)
        ax.locator_params(axis="x", nbins=4)
        if draw is not _fronts and i % columns:
            ax.tick_params(labelleft=False)
    return figure


def _fronts(ax: Axes, s: Scores) -> None:
    for i, runs in reversed(list(enumerate(s.runs.values()))):
        F = np.reshape(runs[0].F, (-1, s.problem.n_obj))
        size = 6 + 60 * i / len(s.runs)  # Larger dots are drawn first, so that equal fronts all stay visible.
        ax.scatter(F[:, 0], F[:, min(1, F.shape[1] - 1)], s=size, color=f"C{i}", linewidths=0)
    ax.set(xlabel="f1", ylabel=f"f{min(2, s.problem.n_obj)}")


def _hypervolumes(ax: Axes, s: Scores) -> None:
    _boxes(ax, s.hypervolume, [f"C{i}" for i in range(len(s.hypervolume))])


def _epsilons(ax: Axes, s: Scores) -> None:
    samples = {f"I({a}, {b})": values[np.isfinite(values)] for (a, b), values in s.epsilon.items()}
    _boxes(ax, samples, [f"C{list(s.runs).index(a)}" for a, _ in s.epsilon])


def _boxes(ax: Axes, samples: dict[str, np.ndarray], colours: list[str]) -> None:
    if not samples:
        return
    sideways: dict = {"orientation": "horizontal"} if matplotlib.__version_info__ >= (3, 10) else {"vert": False}
    drawn = ax.boxplot(
        list(samples.values()),
        widths=0.6,
        patch_artist=True,
        flierprops={"markersize": 2},
        medianprops={"color": "black"},
        **sideways,
    )
    for box, colour in zip(drawn["boxes"], colours, strict=True):
        box.set_facecolor(colour)
    ax.set_yticks(range(1, len(samples) + 1), list(samples))
    ax.invert_yaxis()
    ax.ticklabel_format(axis="x", useOffset=False)
