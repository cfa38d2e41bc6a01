"""Small problems and shortcuts that the tests share."""

import numpy as np
import pymoo.util
import pytest
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.indicators.hv import HV
from pymoo.optimize import minimize

from pymoo_dualpso._base.geometry.points import Points
from pymoo_dualpso._base.geometry.space import Space
from pymoo_dualpso._optimiser.adapters.options import settings_of
from pymoo_dualpso._optimiser.adapters.reading import IndividualSource
from pymoo_dualpso._optimiser.search.origins import NO_ORIGIN
from pymoo_dualpso._optimiser.search.search import Search
from pymoo_dualpso._optimiser.swarms.batch import Batch

# Before 0.6.1.6, pymoo's operators draw from NumPy's global generator, which no checkpoint holds.
OLD_PYMOO = not hasattr(pymoo.util, "default_random_state")
needs_new_pymoo = pytest.mark.skipif(OLD_PYMOO, reason="pymoo itself cannot do this before 0.6.1.6")
CUBE = Space("real", np.zeros(3), np.ones(3), np.zeros(3, dtype=bool))
tables = arrays(float, st.tuples(st.integers(1, 25), st.sampled_from([1, 2, 3, 5, 40])), elements=st.integers(0, 4))
sizes, seeds = st.integers(1, 12), st.integers(0, 1000)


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


def rows(F):
    return {tuple(row) for row in F.tolist()}


def impossible(x, out):
    """G[0] and G[1] exclude each other, and G[2] always holds."""
    out["G"] = np.column_stack([x[:, 0] - 0.3, 0.7 - x[:, 0], -1 - x[:, 1]])


def batch(U, F, G):
    """Evaluations of a problem with inequalities, as a search takes them."""
    U, F, G = (np.array(table, dtype=float) for table in (U, F, G))
    V = G.clip(0)
    CV = V.sum(axis=1)
    return Batch(np.arange(len(U)), U, F, G, G.shape[1], V, CV, CV == 0, *np.zeros((2, len(U)), dtype=bool))


def settings(algorithm):
    return settings_of(algorithm)


def search_after(first, algorithm):
    """A search with the options of `algorithm`, which has taken the `first` batch."""
    search = Search.start(first)
    search.absorb(first, np.full(len(first), NO_ORIGIN), settings(algorithm), np.random.default_rng(0))
    return search


def proposer(algorithm):
    """What makes the next moves of a started algorithm."""
    run = algorithm._dualpso_run
    return run.search.proposer(
        run.space, IndividualSource(algorithm.pop, run.warn_once), settings(algorithm), algorithm.random_state
    )
