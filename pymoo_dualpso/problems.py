"""The 14 problems of the paper's study, as pymoo problems."""

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems.multi import BNH, CTP1, OSY, TNK, WeldedBeam
from pymoo.problems.multi.srn import SRN

__all__ = ["CONSTR", "LinearCTP", "paper_problems"]

# Per problem: the upper bound of x2, then (theta / pi, a, b, c, d, e) of each constraint.
_BANDS = (0.1, 40, 0.5, 1, 2, -2)
_CTP: dict[int, tuple[float, list[tuple[float, ...]]]] = {
    2: (1, [(-0.2, 0.2, 10, 1, 6, 1)]),
    3: (1, [(-0.2, 0.1, 10, 1, 0.5, 1)]),
    4: (2, [(-0.2, 0.75, 10, 1, 0.5, 1)]),
    5: (1, [(-0.2, 0.1, 10, 2, 0.5, 1)]),
    6: (1, [_BANDS]),
    7: (1, [(-0.05, 40, 5, 1, 6, 0)]),
    8: (10, [_BANDS, (-0.05, 40, 2, 1, 6, 0)]),
}

# The feasible percentages that the paper reports.
_TABLE_1 = {
    "BNH": 93.61,
    "SRN": 16.18,
    "TNK": 5.09,
    "CONSTR": 52.52,
    "CTP1": 99.58,
    "CTP2": 78.65,
    "CTP3": 76.85,
    "CTP4": 58.17,
    "CTP5": 77.54,
    "CTP6": 0.40,
    "CTP7": 36.68,
    "CTP8": 17.83,
    "OSY": 3.25,
    "Welded beam": 18.67,
}


class CONSTR(Problem):
    """Deb's CONSTR: two variables, two objectives and two linear constraints."""

    def __init__(self) -> None:
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=2, xl=np.array([0.1, 0]), xu=np.array([1, 5]), vtype=float)

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        x1, x2 = x.T
        out["F"] = np.column_stack([x1, (1 + x2) / x1])
        out["G"] = np.column_stack([6 - (x2 + 9 * x1), 1 - (9 * x1 - x2)])


class LinearCTP(Problem):
    """CTP2 to CTP8 (Deb, Pratap and Meyarivan, 2001) with ``f2 = g * (1 - f1 / g)`` and ``g = 1 + x2``.

    This form gives the feasibility ratios of the paper's table 1. pymoo's own has a square root in ``f2``.
    """

    def __init__(self, number: int) -> None:
        if number not in _CTP:
            raise ValueError(f"LinearCTP takes a number from 2 to 8, got {number!r}")
        top, constraints = _CTP[number]
        self.parameters = np.array(constraints, dtype=float)
        super().__init__(n_var=2, n_obj=2, n_ieq_constr=len(constraints), xl=0, xu=np.array([1, top]), vtype=float)

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        f1 = x[:, :1]
        f2 = 1 + x[:, 1:] - f1
        turn, a, b, c, d, e = self.parameters.T
        sin, cos = np.sin(np.pi * turn), np.cos(np.pi * turn)
        along, across = sin * (f2 - e) + cos * f1, cos * (f2 - e) - sin * f1
        out["F"] = np.hstack([f1, f2])
        out["G"] = a * np.abs(np.sin(b * np.pi * along**c)) ** d - across


def paper_problems() -> dict[str, Problem]:
    """New instances of the study's problems, by name, in the order of table 1."""
    return {
        "BNH": BNH(),
        "SRN": SRN(),
        "TNK": TNK(),
        "CONSTR": CONSTR(),
        "CTP1": CTP1(),
        **{f"CTP{number}": LinearCTP(number) for number in _CTP},
        "OSY": OSY(),
        "Welded beam": WeldedBeam(),
    }
