"""The convergence plot, which shows whether a run is still improving."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ..explain import Explanation, Reportable, designs_of
from ..progress import fronts, hypervolume_shares, latest_gain
from .front import FEASIBLE, INFEASIBLE


def plot_convergence(result: Reportable | Explanation, ax: Axes | None = None) -> Axes:
    """Draw the front's hypervolume against the evaluations, as a share of the latest front's, and return the axes.

    Before the first feasible point, the least violation is drawn on a second scale. With one objective, its best
    value is drawn instead of the hypervolume. If the curve still rises at its end, more evaluations may pay.
    `result` may also be a journal's path, or a report.
    """
    designs = designs_of(result)
    if ax is None:
        ax = plt.subplots(layout="constrained")[1]
    moments, objectives = fronts(designs), designs.source.description.question.objectives
    counts = np.array([count for count, *_ in moments])
    violations = np.array([violation for _, violation, _ in moments])
    has_front = np.array([len(F) > 0 for *_, F in moments])
    ax.set(xlabel="evaluations", xlim=(0, 1.02 * counts[-1]))
    if has_front.any() and len(objectives) == 1:
        ax.plot(counts[has_front], [objectives[0].sign * F.min() for *_, F in moments if len(F)], ".-", color=FEASIBLE)
        ax.set_ylabel(f"best {objectives[0].output}", parse_math=False)
    elif has_front.any():
        _hypervolumes(ax, *hypervolume_shares(moments), latest_gain(designs))
    if not has_front.all():
        side = ax.twinx() if has_front.any() else ax
        shown = ~has_front & np.isfinite(violations) & (violations > 0)
        side.plot(counts[shown], violations[shown], ".-", color=INFEASIBLE)
        side.set_yscale("log" if shown.any() else "linear")
        side.set_ylabel("least violation", color=INFEASIBLE)
    return ax


def _hypervolumes(ax: Axes, counts: np.ndarray, shares: np.ndarray, gain: float) -> None:
    ax.plot(counts, shares, ".-", color=FEASIBLE, label=f"the last quarter added {gain:.1%}")
    ax.set_ylabel("hypervolume, of the latest front's", color=FEASIBLE)
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.legend(loc="lower right", frameon=False)
