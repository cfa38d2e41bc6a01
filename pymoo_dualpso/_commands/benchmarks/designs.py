"""Engineering designs: products of powers, ranges over decades, catalogues, many constraints and objectives."""

from typing import Any

import numpy as np
from pymoo.core.problem import Problem
from pymoo.problems import get_problem

_WIRES = np.array([1.0, 1.25, 1.6, 2.0, 2.5, 3.2, 4.0, 5.0, 6.3, 8.0, 10.0])  # mm


class _Design(Problem):
    def _evaluate(self, x: np.ndarray, out: dict, *args: Any, **kwargs: Any) -> None:
        F, G = self.analyse(*x.T)
        out["F"] = np.column_stack(F)
        out["G"] = np.column_stack(G)

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        """Return the columns of F and the columns of G, given one array of values for each variable."""
        raise NotImplementedError


class Spring(_Design):
    """Volume against shear stress of a coil spring. The evaluation rounds the coils, and looks the wire up."""

    def __init__(self) -> None:
        super().__init__(n_var=3, n_obj=2, n_ieq_constr=6, xl=np.array([3, 10, 1]), xu=np.array([40, 90, 10]))

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        coils, diameter = np.round(x[0]), x[1]
        wire = _WIRES[np.abs(x[2][:, None] - _WIRES).argmin(axis=1)]
        index = diameter / wire
        stress = 8 * 900 * diameter / (np.pi * wire**3) * (1 + 1.5 / index)
        rate = 79_000 * wire**4 / (8 * coils * diameter**3)
        length = 900 / rate + 1.05 * (coils + 2) * wire
        volume = np.pi**2 / 4 * diameter * wire**2 * (coils + 2)
        G = [stress - 1100, length - 300, 4 - index, diameter + wire - 80, 30 - 600 / rate, length - 5.2 * diameter]
        return [volume, stress], G


class Gearbox(_Design):
    """Weight against the first shaft's stress in Golinski's (1970) speed reducer, with eleven constraints."""

    def __init__(self) -> None:
        lower, upper = np.array([2.6, 0.7, 17, 7.3, 7.3, 2.9, 5]), np.array([3.6, 0.8, 28, 8.3, 8.3, 3.9, 5.5])
        super().__init__(n_var=7, n_obj=2, n_ieq_constr=11, xl=lower, xu=upper)

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        b, m, z, l1, l2, d1, d2 = x
        z = np.round(z)
        gears = 0.7854 * b * m**2 * (10 * z**2 / 3 + 14.933 * z - 43.0934) - 1.508 * b * (d1**2 + d2**2)
        weight = gears + 7.477 * (d1**3 + d2**3) + 0.7854 * (l1 * d1**2 + l2 * d2**2)
        first = np.sqrt((745 * l1 / (m * z)) ** 2 + 1.69e7) / (0.1 * d1**3)
        second = np.sqrt((745 * l2 / (m * z)) ** 2 + 1.575e8) / (0.1 * d2**3)
        teeth = [1 / (b * m**2 * z) - 1 / 27, 1 / (b * m**2 * z**2) - 1 / 397.5, m * z - 40, b / m - 12, 5 - b / m]
        bending = [length**3 / (m * z * d**4) - 1 / 1.93 for length, d in ((l1, d1), (l2, d2))]
        fits = [1.9 - l1 + 1.5 * d1, 1.9 - l2 + 1.1 * d2]
        return [weight, first], [*teeth, *bending, *fits, first - 1300, second - 1100]


class Cantilever(_Design):
    """Mass, deflection and height of a beam in four steps, whose sizes range over two decades."""

    def __init__(self) -> None:
        super().__init__(n_var=8, n_obj=3, n_ieq_constr=10, xl=0.005, xu=0.5)

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        width, height, arm = np.array(x[:4]), np.array(x[4:]), np.arange(4, 0, -1)[:, None]
        mass = 7850 * (width * height).sum(axis=0)
        deflection = 4 * 2e4 / 2e11 * ((arm**3 - (arm - 1) ** 3) / (width * height**3)).sum(axis=0)
        stress = 6 * 2e4 * arm / (width * height**2)
        G = [*(stress / 2e8 - 1), *(height / width - 15), deflection - 0.03, mass - 900]
        return [mass, deflection, height[0]], G


class Pipeline(_Design):
    """Five costs of an insulated, pumped pipe: steel, pumping, heat loss, insulation and wear."""

    def __init__(self) -> None:
        lower, upper = np.array([0.02, 1e-3, 2e-3, 1]), np.array([2, 0.05, 0.3, 12])
        super().__init__(n_var=4, n_obj=5, n_ieq_constr=5, xl=lower, xu=upper)

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        bore, wall, lagging, stations = x
        speed = 0.25 / bore**2
        pressure = 4e5 * speed**1.8 / bore**1.2 / stations
        outer = bore + 2 * wall
        loss = 1 / np.log(1 + 2 * lagging / outer)
        F = [
            wall * (bore + wall),
            pressure * stations + 2e5 * stations,
            loss,
            lagging * (outer + lagging),
            speed**2.5 / wall,
        ]
        return F, [pressure * bore / wall - 3e8, speed - 4, 0.4 - speed, bore / wall - 90, loss - 12]


class Brake(_Design):
    """Mass against stopping time of a multiple-disc brake (Osyczka and Kundu, 1995)."""

    def __init__(self) -> None:
        super().__init__(
            n_var=4, n_obj=2, n_ieq_constr=5, xl=np.array([55, 75, 1e3, 2]), xu=np.array([80, 110, 3e3, 20])
        )

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        inner, outer, force, surfaces = x
        area, moment = outer**2 - inner**2, outer**3 - inner**3
        F = [4.9e-5 * area * (surfaces - 1), 9.82e6 * area / (force * surfaces * moment)]
        heat, torque = 2.22e-3 * force * moment / area**2, 2.66e-2 * force * surfaces * moment / area
        return F, [20 - outer + inner, 2.5 * (surfaces + 1) - 30, force / (3.14 * area) - 0.4, heat - 1, 900 - torque]


class Drive(_Design):
    """Cost against smoothness of a belt drive. The whole part of the first variable picks one of four engines."""

    def __init__(self) -> None:
        super().__init__(
            n_var=6, n_obj=2, n_ieq_constr=1, xl=np.array([0, 1, 1, 1, 0, 0]), xu=np.array([4, 8, 8, 8, 1, 1])
        )

    def analyse(self, *x: Any) -> tuple[list[np.ndarray], list[np.ndarray]]:
        engine, ratio = x[0].astype(int).clip(max=3), x[1] * x[2] * x[3]
        price, speed = np.array([[1.4, 0.9, 0.2, 1.1], [25, 70, 260, 12]])[:, engine]
        F = [price + (x[1] + x[2] + x[3]) / 60 + x[4] + x[5] / 2, (1 - x[4]) ** 2 + (1 - x[5]) ** 2]
        return F, [0.9 - np.exp(-2 * np.log(ratio / speed) ** 2)]


def designs() -> dict[str, Problem]:
    return {
        "Two-bar truss": get_problem("truss2d"),
        "Welded beam": get_problem("welded_beam"),
        "Car side": get_problem("carside"),
        **{kind.__name__: kind() for kind in (Spring, Gearbox, Cantilever, Pipeline, Brake)},
    }
