"""The named problem of the stored examples in `data`. Their pickles refer to these functions, so keep the names."""

from functools import partial

import numpy as np
from pymoo.core.variable import Choice, Real

from pymoo_dualpso import LogReal, NamedProblem, Ordered


def simulate(noise, x):
    error = 1 + noise * np.random.default_rng(int(1e9 * x["radius"])).normal(size=2)
    stress = x["radius"] / x["wall"] / {"steel": 1.0, "resin": 0.5}[x["shell"]]
    return {"volume": x["radius"] ** 2 * x["height"] * error[0], "stress": stress * error[1], "batch": "007"}


def mass(x):
    return x["radius"] * x["height"] * x["wall"]


def vessel(noise=0.0):
    return NamedProblem(
        partial(simulate, noise),
        vars={
            "radius": Real(bounds=(0.2, 2)),
            "height": LogReal(bounds=(0.1, 10)),
            "wall": Ordered(options=[0.002, 0.005, 0.02]),
            "shell": Choice(options=["steel", "resin"]),
        },
        formulas={"mass": mass},
        minimize="mass",
        maximize="volume",
        limits={"stress": (None, 400)},
    )
