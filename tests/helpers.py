"""Small problems and shortcuts that the tests share."""

import numpy as np
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

from pymoo_dualpso._points import Points


class Disc(Problem):
    """Two objectives outside a disc. `change(x, out)` may alter the outputs. `seen` holds every evaluated point."""

    def __init__(self, change=None, **sizes):
        super().__init__(**{"n_var": 3, "n_obj": 2, "n_ieq_constr": 1, "xl": 0.0, "xu": 1.0, **sizes})
        self.change, self.seen = change, []

    def _evaluate(self, x, out, *args, **kwargs):
        self.seen += list(x.copy())
        out["F"] = x[:, :2] + (x[:, 2:] ** 2).sum(axis=1, keepdims=True)
        if self.n_ieq_constr:
            out["G"] = 0.5 - (x[:, :2] ** 2).sum(axis=1, keepdims=True)
        if self.change:
            self.change(x, out)


def run(problem, algorithm, n_gen=10, seed=1, **options):
    return minimize(problem, algorithm, ("n_gen", n_gen), seed=seed, **options)


def started(algorithm, problem=None, n_gen=3):
    algorithm.setup(problem or Disc(), termination=("n_gen", 1000), seed=1)
    for _ in range(n_gen):
        algorithm.next()
    return algorithm


def evaluated(algorithm, pop):
    pop = pop if isinstance(pop, Population) else Population.new(X=np.array(pop))
    return algorithm.evaluator.eval(algorithm.problem, pop)


def points(F, V=None, U=None):
    """Points from their objectives and violations."""
    F = np.array(F, dtype=float)
    V = np.zeros((len(F), 1)) if V is None else np.array(V, dtype=float)
    U = np.zeros((len(F), 1)) if U is None else np.array(U, dtype=float)
    total = V.sum(axis=1)
    return Points(U, F, V, total, total.copy(), total == 0, np.arange(len(F)), np.full(len(F), None))


def naive_front(F):
    """The distinct rows that no other dominates."""
    rows = {tuple(row) for row in np.asarray(F).tolist()}
    return {a for a in rows if not any(b != a and all(x <= y for x, y in zip(b, a, strict=True)) for b in rows)}


def volumes(*fronts):
    """Each front's hypervolume as a share of that of all together."""
    best = np.array(list(naive_front(np.vstack([F for F in fronts if F is not None]))))
    low, width = best.min(axis=0), np.ptp(best, axis=0) + 1e-12
    indicator = HV(ref_point=np.full(len(low), 1.1))
    return np.array([0 if F is None else indicator((F - low) / width) for F in fronts]) / indicator(
        (best - low) / width
    )
