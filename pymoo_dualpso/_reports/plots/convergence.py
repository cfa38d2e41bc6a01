"""The convergence plot, which shows whether a run is still improving."""

import matplotlib.pyplot as plt
import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter
from pymoo.core.algorithm import Algorithm
from pymoo.core.result import Result

from ..._optimiser.adapters.names import objective_names, signs
from ..advice import hypervolume_shares, latest_gain
from ..explain import algorithm_of, designs_of, run_of
from .front import FEASIBLE, INFEASIBLE


def plot_convergence(result: Result | Algorithm, ax: Axes | None = None) -> Axes:
    """Draw the front's hypervolume against the evaluations, as a share of the latest front's, and return the axes.

    Before the first feasible point, the least violation is drawn on a second scale. With one objective, its best
    value is drawn instead of the hypervolume. If the curve still rises at its end, more evaluations should pay.
    """
    search = run_of(result).started
    moments = search.history.fronts(search.tally.n_told, search.swarms.survivors)
    counts = np.array([count for count, *_ in moments])
    violations = np.array([violation for _, violation, _ in moments])
    fronts = [F for *_, F in moments if len(F)]
    has_front = np.array([len(F) > 0 for *_, F in moments])
    ax = plt.subplots(layout="constrained")[1] if ax is None else ax
    ax.set(xlabel="evaluations", xlim=(0, 1.02 * counts[-1]))

    if fronts and search.n_obj == 1:
        ax.plot(
            counts[has_front], [signs(algorithm_of(result).problem)[0] * F.min() for F in fronts], ".-", color=FEASIBLE
        )
        ax.set_ylabel(f"best {objective_names(algorithm_of(result).problem)[0]}", parse_math=False)
    elif fronts:
        _hypervolumes(ax, *hypervolume_shares(search), latest_gain(designs_of(algorithm_of(result)), search))
    if not has_front.all():
        side = ax.twinx() if fronts else ax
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
