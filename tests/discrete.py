"""One constrained problem for each kind of variable, with the operators that an NSGA2 script would pass."""

import numpy as np
from helpers import run, volumes
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.crossover import Crossover
from pymoo.core.duplicate import ElementwiseDuplicateElimination
from pymoo.core.mixed import MixedVariableDuplicateElimination, MixedVariableMating, MixedVariableSampling
from pymoo.core.mutation import Mutation
from pymoo.core.problem import ElementwiseProblem, Problem
from pymoo.core.sampling import Sampling
from pymoo.core.variable import Binary, Choice, Integer, Real
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.crossover.pntx import TwoPointCrossover
from pymoo.operators.crossover.sbx import SBX
from pymoo.operators.mutation.bitflip import BitflipMutation
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.mutation.pm import PM
from pymoo.operators.repair.rounding import RoundingRepair
from pymoo.operators.sampling.rnd import BinaryRandomSampling, IntegerRandomSampling, PermutationRandomSampling

from pymoo_dualpso import DualityMOPSO

DATA = np.random.default_rng(0).random((4, 60))
MATERIALS = {
    "steel": (7.8, 1.0, 1.0),
    "wood": (0.6, 0.1, 0.3),
    "titanium": (4.5, 1.2, 9.0),
    "aluminium": (2.7, 0.4, 2.0),
}


class Stock(Problem):
    def __init__(self):
        super().__init__(n_var=10, n_obj=2, n_ieq_constr=1, xl=0, xu=20, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = np.column_stack([x @ DATA[0, :10], (DATA[1, :10] / (1 + x)).sum(axis=1)])
        out["G"] = x @ DATA[2, :10] - 30


class Knapsack(Problem):
    def __init__(self):
        super().__init__(n_var=60, n_obj=2, n_ieq_constr=1, xl=0, xu=1, vtype=bool)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = -(x @ DATA[:2].T), x @ DATA[2] - 10


class Strut(ElementwiseProblem):
    def __init__(self):
        variables = {"material": Choice(options=list(MATERIALS)), "ribs": Integer(bounds=(0, 8)), "hollow": Binary()}
        variables |= {name: Real(bounds=(0.1, 4)) for name in ("width", "height")}
        super().__init__(vars=variables, n_obj=2, n_ieq_constr=2)

    def _evaluate(self, x, out, *args, **kwargs):
        density, strength, price = MATERIALS[x["material"]]
        area = x["width"] * x["height"] * (0.6 if x["hollow"] else 1)
        out["F"] = [np.log(density * area + 0.02 * x["ribs"]), np.log(price * area + 0.3 * x["ribs"] + x["hollow"])]
        out["G"] = [1 - strength * x["width"] * x["height"] ** 2, x["height"] - x["width"] * (1 + x["ribs"])]


class Tour(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=15, n_obj=2, n_ieq_constr=1, xl=0, xu=14, vtype=int)

    def _evaluate(self, x, out, *args, **kwargs):
        legs = np.hypot(*np.diff(DATA[:, x]).reshape(2, 2, -1))
        out["F"], out["G"] = legs.sum(axis=1), legs[0].max() - 0.75


class Word(ElementwiseProblem):
    def __init__(self):
        super().__init__(n_var=1, n_obj=2, n_ieq_constr=1)

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"], out["G"] = [-x[0].count("a"), -x[0].count("b")], 4 - x[0].count("c")


def generator(random_state):
    """Before 0.6.1.6, NSGA2 passes none, and seeds the global one."""
    return random_state or np.random.default_rng(np.random.randint(2**31))  # noqa: NPY002


class Letters(Sampling):
    def _do(self, problem, n_samples, random_state=None, **kwargs):
        random_state = generator(random_state)
        return np.array([["".join(random_state.choice(list("abcdef"), 16))] for _ in range(n_samples)], dtype=object)


class Splice(Crossover):
    def __init__(self):
        super().__init__(2, 2)

    def _do(self, problem, X, random_state=None, **kwargs):
        random_state = generator(random_state)
        cut = random_state.integers(16)
        pairs = [zip(*parents[:, :, 0], strict=True) for parents in (X, X[::-1])]
        return np.array([[[a[:cut] + b[cut:]] for a, b in pair] for pair in pairs], dtype=object)


class Typo(Mutation):
    def _do(self, problem, X, random_state=None, **kwargs):
        random_state = generator(random_state)
        places, letters = random_state.integers(16, size=len(X)), random_state.choice(list("abcdef"), len(X))
        return np.array([[w[:i] + c + w[i + 1 :]] for (w,), i, c in zip(X, places, letters, strict=True)], dtype=object)


class SameWord(ElementwiseDuplicateElimination):
    def is_equal(self, a, b):
        return a.X[0] == b.X[0]


def operators(sampling, crossover, mutation, **more):
    return {"sampling": sampling, "crossover": crossover, "mutation": mutation, **more}


ROUNDED = {"prob": 1.0, "eta": 3.0, "vtype": float, "repair": RoundingRepair()}
KINDS = {
    "integer": (Stock, operators(IntegerRandomSampling(), SBX(**ROUNDED), PM(**ROUNDED))),
    "binary": (Knapsack, operators(BinaryRandomSampling(), TwoPointCrossover(), BitflipMutation())),
    "mixed": (
        Strut,
        {
            "sampling": MixedVariableSampling(),
            "mating": MixedVariableMating(eliminate_duplicates=MixedVariableDuplicateElimination()),
            "eliminate_duplicates": MixedVariableDuplicateElimination(),
        },
    ),
    "permutation": (Tour, operators(PermutationRandomSampling(), OrderCrossover(), InversionMutation())),
    "object": (Word, operators(Letters(), Splice(), Typo(), eliminate_duplicates=SameWord())),
}


def compare(kind, seeds):
    """The median hypervolume of the default and of NSGA2, after 40 x 60 evaluations."""
    problem, options = KINDS[kind]
    fronts = [run(problem(), make(40, **options), 60, seed).F for make in (DualityMOPSO, NSGA2) for seed in seeds]
    return np.median(volumes(*fronts).reshape(2, -1), axis=1)
