"""Two problems that are stated by name."""

import numpy as np
from pymoo.core.variable import Choice, Real

from pymoo_dualpso import LogReal, NamedProblem, Ordered

STRENGTH = {"steel": 1.0, "resin": 0.3}
VARIABLES = {
    "radius": Real(bounds=(0.2, 2)),
    "height": LogReal(bounds=(0.1, 100)),
    "wall": Ordered(options=[0.002, 0.005, 0.02]),
    "shell": Choice(options=["steel", "resin"]),
}
FORMULAS = {
    "mass": lambda x: x["radius"] * x["height"] * x["wall"] * (1 if x["shell"] == "steel" else 0.25),
    "slenderness": lambda x: x["height"] / x["radius"],
}


def simulate_tank(x):
    stress = x["radius"] * (1 + x["height"] / 4) / x["wall"] / STRENGTH[x["shell"]]
    return {"volume": np.pi * x["radius"] ** 2 * x["height"], "stress": stress, "cost": x["height"] + 1 / x["radius"]}


def named(simulate, formulas, *, is_free=True, **question):
    """Its `calls` are the designs that were simulated. Unless they are free, the simulator computes the formulas."""

    def counted(x):
        calls.append(dict(x))
        return simulate(x) | ({} if is_free else {name: formula(x) for name, formula in formulas.items()})

    calls = []
    problem = NamedProblem(simulate and counted, formulas=formulas if is_free else None, **question)
    problem.calls = calls
    return problem


def tank(simulate=simulate_tank, formulas=FORMULAS, variables=None, **changes):
    question = {"minimize": ["mass"], "maximize": ["volume"], "limits": {"stress": (None, 400), "slenderness": (1, 8)}}
    return named(simulate, formulas, vars=VARIABLES | (variables or {}), **question | changes)


def simulate_alloy(x):
    share = np.array(list(x.values()))
    hardness = np.sqrt(share) @ np.linspace(1, 3, 6) + 4 * share[0] * share[5] - np.sin(6 * share[2])
    return {"hardness": hardness, "brittleness": share[3:].sum() ** 2 + share[1] * share[4]}


def alloy(**options):
    formulas = {
        "total": lambda x: sum(x.values()),
        "price": lambda x: np.array(list(x.values())) @ np.geomspace(1, 9, 6),
    }
    variables = {f"part {i}": Real(bounds=(0, 1)) for i in range(6)}
    question = {"minimize": "price", "maximize": "hardness", "limits": {"total": (1, 1), "brittleness": (None, 0.4)}}
    return named(simulate_alloy, formulas, vars=variables, **question, **options)
