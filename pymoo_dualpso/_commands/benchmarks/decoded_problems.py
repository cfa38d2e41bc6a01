"""Problems whose real variables hide choices, which `_evaluate` decodes by a threshold, by `int` or by sorting.

Each problem draws its data from a fixed seed, so it is the same in every run.
"""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem


class FaultTests(Problem):
    """A variable above 0.5 selects one of 200 tests, and each test finds a few of 120 faults: cost against misses."""

    def __init__(self) -> None:
        super().__init__(n_var=200, n_obj=2, xl=0, xu=1)
        rng = np.random.default_rng(1)
        self.finds = (rng.random((200, 120)) < 0.04).astype(float)
        self.cost = rng.uniform(1, 5, 200)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        is_selected = x > 0.5
        out["F"] = np.column_stack([is_selected @ self.cost, (is_selected @ self.finds == 0).sum(axis=1)])


class Projects(Problem):
    """A rounded variable funds one of 120 projects within three yearly budgets: profit against jobs."""

    def __init__(self) -> None:
        super().__init__(n_var=120, n_obj=2, n_ieq_constr=3, xl=0, xu=1)
        rng = np.random.default_rng(2)
        self.benefit, self.spending = rng.gamma(2, size=(120, 2)), rng.gamma(3, size=(120, 3))

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        out["F"] = -x.round() @ self.benefit
        out["G"] = x.round() @ self.spending - 0.35 * self.spending.sum(axis=0)


class Pipes(Problem):
    """`int` of a variable picks one of six diameters for each of 50 pipes: cost against the loss of pressure."""

    DIAMETERS = np.array([0.1, 0.15, 0.2, 0.3, 0.4, 0.6])

    def __init__(self) -> None:
        super().__init__(n_var=50, n_obj=2, n_ieq_constr=1, xl=0, xu=len(self.DIAMETERS))
        rng = np.random.default_rng(3)
        self.length, self.flow = rng.uniform(1, 10, 50), rng.uniform(0.01, 0.12, 50)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        diameter = self.DIAMETERS[x.astype(int)]
        loss = self.flow**2 / diameter**5 @ self.length
        out["F"] = np.column_stack([diameter**1.5 @ self.length, np.log(loss)])
        out["G"] = (self.flow / diameter**2 - 3).clip(0).sum(axis=1)  # The water's speed is limited in every pipe.


class Crews(Problem):
    """`int` of a variable gives each of 60 jobs to one of five crews: clashes against the cost of travel."""

    def __init__(self) -> None:
        super().__init__(n_var=60, n_obj=2, xl=0, xu=5)
        rng = np.random.default_rng(4)
        self.clashing = np.argwhere(np.triu(rng.random((60, 60)) < 0.2, k=1))
        self.travel = rng.random((60, 5))

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        crew = x.astype(int)
        clashes = (crew[:, self.clashing[:, 0]] == crew[:, self.clashing[:, 1]]).sum(axis=1)
        out["F"] = np.column_stack([clashes, self.travel[np.arange(60), crew].sum(axis=1)])


class PaintShop(Problem):
    """Sorting the variables orders 35 jobs on one machine: the changes of colour against the weighted waiting time."""

    def __init__(self) -> None:
        super().__init__(n_var=35, n_obj=2, xl=0, xu=1)
        rng = np.random.default_rng(5)
        self.colour, self.time, self.urgency = rng.random((35, 3)), rng.uniform(1, 9, 35), rng.uniform(1, 9, 35)

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        order = x.argsort(axis=1)
        cleaning = np.abs(np.diff(self.colour[order], axis=1)).sum(axis=(1, 2))
        out["F"] = np.column_stack([cleaning, (self.time[order].cumsum(axis=1) * self.urgency[order]).sum(axis=1)])


class Route(Problem):
    """Sorting the variables orders a drone's visits to 60 masts: the distance flown against the height climbed."""

    def __init__(self) -> None:
        super().__init__(n_var=60, n_obj=2, xl=0, xu=1)
        self.masts = np.random.default_rng(8).random((60, 3))

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        legs = np.diff(self.masts[x.argsort(axis=1)], axis=1)
        distance, climb = np.linalg.norm(legs[..., :2], axis=2), legs[..., 2].clip(0)
        out["F"] = np.column_stack([distance.sum(axis=1), climb.sum(axis=1)])


class Floor(Problem):
    """Sorting the variables places 20 departments on a grid: the transport of goods against the walks of people."""

    def __init__(self) -> None:
        super().__init__(n_var=20, n_obj=2, xl=0, xu=1)
        rng = np.random.default_rng(6)
        self.traffic = rng.random((2, 20, 20)) ** 6

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        row, column = np.divmod(x.argsort(axis=1).argsort(axis=1), 5)
        distance = np.abs(row[:, :, None] - row[:, None]) + np.abs(column[:, :, None] - column[:, None])
        out["F"] = np.einsum("nij,mij->nm", distance, self.traffic)


class Profile(Problem):
    """Nothing is decoded, but there are 300 variables, each with its own best value for either objective."""

    def __init__(self) -> None:
        super().__init__(n_var=300, n_obj=2, xl=0, xu=1)
        self.targets = np.random.default_rng(7).uniform(0.1, 0.9, (2, 300))

    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        out["F"] = ((x[:, None] - self.targets) ** 2).mean(axis=2)


def decoded_problems() -> dict[str, Problem]:
    return {
        "Fault tests": FaultTests(),
        "Projects": Projects(),
        "Pipes": Pipes(),
        "Crews": Crews(),
        "Paint shop": PaintShop(),
        "Route": Route(),
        "Floor": Floor(),
        "Profile": Profile(),
    }
