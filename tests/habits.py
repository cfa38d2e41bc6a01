"""A problem and shortcuts for the tests of scripts that reach inside NSGA2."""

import numpy as np
from pymoo.core.evaluator import Evaluator
from pymoo.core.mutation import Mutation
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.repair import Repair
from pymoo.optimize import minimize

SIZE = 12
MARK = 0.4321  # A value that no search hits by chance.


class Bowl(Problem):
    """Two objectives, whose front has all genes but the first at 0.3. The problem keeps the batches it is given."""

    def __init__(self, **options):
        super().__init__(**{"n_var": 4, "n_obj": 2, "xl": 0.0, "xu": 1.0, **options})
        self.batches = []

    def _evaluate(self, X, out, *args, **kwargs):
        self.batches.append(X.copy())
        out["F"] = objectives(X)
        if self.n_ieq_constr:
            out["G"] = 0.6 - X[:, :1]

    @property
    def sizes(self):
        return [len(batch) for batch in self.batches]


class Pin(Repair):
    """Set the last gene to one value."""

    def __init__(self, value=MARK):
        super().__init__()
        self.value = value

    def _do(self, problem, X, **kwargs):
        X = X.copy()
        X[:, -1] = self.value
        return X


class Stamp(Mutation):
    """Set the last gene to the mark."""

    def _do(self, problem, X, **kwargs):
        X = X.copy()
        X[:, -1] = MARK
        return X


def objectives(X):
    distance = ((X[:, 1:] - 0.3) ** 2).sum(axis=1)
    return np.column_stack([X[:, 0] + distance, 1 - X[:, 0] + distance])


def points(n=SIZE, low=0.0, high=1.0, seed=0):
    return np.random.default_rng(seed).uniform(low, high, (n, 4))


def evaluated(X):
    return Evaluator().eval(Bowl(), Population.new(X=X))


def champion():
    """An evaluated point that dominates every real one."""
    pop = evaluated(np.full((1, 4), MARK))
    pop.set("F", np.array([[-1.0, -1.0]]))
    return pop


def rows(X):
    return {tuple(x) for x in np.asarray(X, dtype=float)}


def members(pop):
    return rows(pop.get("X"))


def gap(pop):
    """The population's mean distance from the front."""
    return (pop.get("F").sum(axis=1) - 1).mean()


def run(algorithm, problem=None, n_gen=4, **options):
    problem = Bowl() if problem is None else problem
    return minimize(problem, algorithm, ("n_gen", n_gen), seed=1, copy_algorithm=False, **options)


def started(algorithm, generations=0, n_gen=10, problem=None):
    algorithm.setup(Bowl() if problem is None else problem, termination=("n_gen", n_gen), seed=1)
    for _ in range(generations):
        algorithm.next()
    return algorithm


def survivors(algorithm, pop, n=SIZE):
    options = {"n_survive": n, "algorithm": algorithm, "random_state": algorithm.random_state}
    return algorithm.survival.do(algorithm.problem, pop, **options)


def children(algorithm, pop, n=SIZE):
    return algorithm.mating.do(algorithm.problem, pop, n, algorithm=algorithm, random_state=algorithm.random_state)
