"""Problems with traits that the usual test suites lack: equalities, thin or scattered feasible sets, odd units."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem


class Reactors(Problem):
    """Yield against cost of two stirred tanks in series, tied by four mass balances.

    The model and its rate constants are Manousiouthakis and Sourlas's (1992). The variables are the concentrations
    of feed and product after each tank, and the two volumes.
    """

    def __init__(self) -> None:
        super().__init__(n_var=6, n_obj=2, n_eq_constr=4, xl=0, xu=np.array([1, 1, 1, 1, 16, 16]))

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        a1, a2, b1, b2, v1, v2 = x.T
        forward, onward = 0.09755988, 0.0391908
        out["F"] = np.column_stack([-b2, np.sqrt(v1) + np.sqrt(v2)])
        out["H"] = np.column_stack(
            [
                a1 + forward * a1 * v1 - 1,
                a2 - a1 + 0.99 * forward * a2 * v2,
                b1 + a1 + onward * b1 * v1 - 1,
                b2 - b1 + a2 - a1 + 0.9 * onward * b2 * v2,
            ]
        )


class Arm(Problem):
    """A planar arm of seven joints must touch a point. The objectives are its squared distances from two poses."""

    def __init__(self) -> None:
        super().__init__(n_var=7, n_obj=2, n_eq_constr=2, xl=-2, xu=2)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        heading, poses = x.cumsum(axis=1), np.array([np.linspace(0.9, -0.3, 7), np.linspace(-0.6, 0.8, 7)])
        out["F"] = ((x[:, None] - poses) ** 2).sum(axis=2)
        out["H"] = np.column_stack([np.cos(heading).sum(axis=1) - 3, np.sin(heading).sum(axis=1) - 2])


class Blend(Problem):
    """Cost against impurity of a mix of ten stocks that sums to one and has a set viscosity."""

    def __init__(self) -> None:
        super().__init__(n_var=10, n_obj=2, n_eq_constr=2, xl=0, xu=0.5)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        stock = np.arange(10)
        cost, impurity, viscosity = 1 + stock / 3, 3 / (1 + stock), 2 + np.cos(2 * stock)
        out["F"] = np.column_stack([(x + x**2) @ cost, (x + x**2) @ impurity])
        out["H"] = np.column_stack([x.sum(axis=1) - 1, np.exp(x @ np.log(viscosity)) - 2])


class Shell(Problem):
    """Distances to two points, within a spherical shell that is a thousandth of its radius thick."""

    def __init__(self) -> None:
        super().__init__(n_var=10, n_obj=2, n_ieq_constr=2, xl=-2, xu=2)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        radius, targets = np.linalg.norm(x, axis=1), np.array([np.linspace(-1, 1, 10), np.full(10, 0.6)])
        out["F"] = np.linalg.norm(x[:, None] - targets, axis=2)
        out["G"] = np.column_stack([radius - 1.001, 1 - radius])


class Islands(Problem):
    """The feasible set is five small balls, each of which holds a piece of the front."""

    def __init__(self) -> None:
        super().__init__(n_var=6, n_obj=2, n_ieq_constr=1, xl=0, xu=1)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        centres = np.linspace(0.15, 0.85, 5)[:, None] + 0.1 * np.sin(np.arange(30).reshape(5, 6) ** 2)
        out["F"] = np.column_stack([(x**2).sum(axis=1), ((1 - x) ** 2).sum(axis=1)])
        out["G"] = np.linalg.norm(x[:, None] - centres, axis=2).min(axis=1) - 0.08


class Vessel(Problem):
    """Cost against volume of a pressure vessel (after Sandgren, 1990), whose plates are rounded to stock sizes."""

    def __init__(self) -> None:
        super().__init__(n_var=4, n_obj=2, n_ieq_constr=3, xl=np.array([1, 1, 10, 10]), xu=np.array([99, 99, 200, 240]))

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        (wall, head), (r, length) = np.round(x[:, :2].T) / 16, x[:, 2:].T
        cost = 0.6224 * wall * r * length + 1.7781 * head * r**2 + wall**2 * (3.1661 * length + 19.84 * r)
        volume = np.pi * r**2 * (length + 4 * r / 3)
        out["F"] = np.column_stack([cost, -volume])
        out["G"] = np.column_stack([0.0193 * r - wall, 0.00954 * r - head, 1_296_000 - volume])


class Rescaled(Problem):
    """Another problem in other units, which span a factor of a million among the variables, among F and among G."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        sizes = problem.n_var, problem.n_obj, problem.n_ieq_constr
        self.x_unit, self.f_unit, self.g_unit = (np.geomspace(1e-3, 1e3, size) for size in sizes)
        super().__init__(*sizes, problem.n_eq_constr, xl=problem.xl * self.x_unit, xu=problem.xu * self.x_unit)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        F, G, out["H"] = self.problem.evaluate(x / self.x_unit, return_values_of=["F", "G", "H"])
        out["F"], out["G"] = F * self.f_unit, G * self.g_unit


class Band(Problem):
    """Another problem with each equality written as the inequality ``abs(h) - 1e-4 <= 0``."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        super().__init__(problem.n_var, problem.n_obj, problem.n_constr, xl=problem.xl, xu=problem.xu)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        out["F"], G, H = self.problem.evaluate(x, return_values_of=["F", "G", "H"])
        out["G"] = np.hstack([G, np.abs(H) - 1e-4])
