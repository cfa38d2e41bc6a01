"""Problems that defeat plain evolution: narrow valleys, thin feasible sets, hidden equalities, pass/fail checks."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem
from scipy.fft import dct

from .awkward_problems import Band


class Gorge(Problem):
    """The way to the front is a valley askew to all axes, a hundred times as long as it is wide."""

    def __init__(self) -> None:
        super().__init__(n_var=9, n_obj=2, n_ieq_constr=1, xl=0, xu=1)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        height = dct(x[:, 1:] - 0.27, type=4, norm="ortho") ** 2 @ np.geomspace(5, 5e4, self.n_var - 1)
        out["F"] = np.column_stack([x[:, 0] + height, (1 - x[:, 0]) ** 2 + height])
        out["G"] = 0.8 - out["F"].sum(axis=1)


class Beads(Problem):
    """The feasible set is six short pieces of the thin wall of a hollow tube.

    The objectives are best on the curve at the tube's centre, which is infeasible.
    """

    def __init__(self) -> None:
        super().__init__(n_var=16, n_obj=2, n_ieq_constr=2, xl=0, xu=1)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        t = x[:, 0]
        radius = np.linalg.norm(x[:, 1:] - 0.5 - 0.4 * np.sin(3 * t[:, None] + np.arange(15)), axis=1)
        out["F"] = np.column_stack([t + radius, np.sqrt(1 - t) + radius])
        out["G"] = np.column_stack([(radius - 0.5) ** 2 - 0.004**2, np.cos(12 * np.pi * t) + 0.3])


class Distillation(Problem):
    """Heat against recovery of a column of twelve trays, each with a mass balance."""

    def __init__(self) -> None:
        super().__init__(n_var=16, n_obj=2, n_eq_constr=12, xl=0, xu=1)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        share, heat = x[:, :12], np.repeat(x[:, 12:], 3, axis=1)
        below = np.column_stack([np.full(len(x), 0.1), share[:, :-1]])
        out["F"] = np.column_stack([(x[:, 12:] ** 2).sum(axis=1), -share[:, -1]])
        out["H"] = share - below - 0.4 * heat * below * (1 - below)


class Inspection(Problem):
    """Fourteen checks, each on two variables, that say only pass or fail."""

    def __init__(self) -> None:
        super().__init__(n_var=16, n_obj=2, n_ieq_constr=14, xl=0, xu=1)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        cost = (x[:, 1:] ** 2).mean(axis=1)
        out["F"] = np.column_stack([x[:, 0] + cost, (1 - x[:, 0]) ** 2 + cost])
        out["G"] = (np.abs(0.8 * x[:, 1:-1] + 0.2 * x[:, 2:] - 0.7) > 0.12).astype(float)


class Dome(Problem):
    """A base class for problems with three objectives and a dome-shaped front.

    Every objective is multiplied by 1 + `height`. A subclass defines `height` as a function of the last eight
    variables, which is 0 at a single point and positive elsewhere.
    """

    def __init__(self) -> None:
        super().__init__(n_var=10, n_obj=3, n_ieq_constr=1, xl=0, xu=1)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        shares = np.column_stack([x[:, 0] * x[:, 1], x[:, 0] * (1 - x[:, 1]), 1 - x[:, 0]])
        out["F"] = np.sqrt(shares) * (1 + self.height(x[:, 2:] - np.linspace(0.7, 0.25, 8)))[:, None]
        out["G"] = shares.max(axis=1) - 0.9

    def height(self, y: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Dunes(Dome):
    """The height has Griewank's ripples, whose local minima can be left only by changing two variables together."""

    def height(self, y: np.ndarray) -> np.ndarray:
        return 5 * (y**2).sum(axis=1) + 3 * (1 - np.cos(40 * y / np.sqrt(np.arange(1, 9))).prod(axis=1))


class Canyon(Dome):
    """Rosenbrock's curved valley."""

    def height(self, y: np.ndarray) -> np.ndarray:
        z = 1 + 8 * y
        return (50 * (z[:, 1:] - z[:, :-1] ** 2) ** 2 + (1 - z[:, :-1]) ** 2).sum(axis=1)


def rugged_problems() -> dict[str, Problem]:
    return {"Dunes": Dunes(), "Canyon": Canyon(), "DTLZ3": get_problem("dtlz3"), "DC1-DTLZ1": get_problem("dc1dtlz1")}


def hard_problems() -> dict[str, Problem]:
    return {
        "Gorge": Gorge(),
        "Beads": Beads(),
        "Column as bands": Band(Distillation()),
        "Inspection": Inspection(),
        "CTP4": get_problem("ctp4"),
        "DTLZ1": get_problem("dtlz1"),
    }
