"""A problem with curved equalities in any number of variables, written for autograd."""

import warnings

import numpy as np
import pymoo.gradient.toolbox as anp
from helpers import run, volumes
from pymoo.core.problem import Problem
from pymoo.gradient.automatic import AutomaticDifferentiation

from pymoo_dualpso import DualityMOPSO


class Ellipsoids(Problem):
    """Distances to two points, on the cut of two ellipsoids. It supplies dG and dH only when asked."""

    def __init__(self, n_var):
        super().__init__(n_var=n_var, n_obj=2, n_ieq_constr=1, n_eq_constr=2, xl=-2.0, xu=2.0)
        i = np.arange(n_var)
        self.targets, self.axes = [np.sin(i), np.cos(i)], np.array([1 + 0.5 * np.sin(2 * i), 1 + 0.5 * np.cos(3 * i)])

    def _evaluate(self, x, out, *args, **kwargs):
        out["F"] = anp.column_stack([anp.mean((x - target) ** 2, axis=1) for target in self.targets])
        out["G"] = x[:, :1] - 0.5
        out["H"] = anp.column_stack([anp.mean(axes * x**2, axis=1) - 0.7 for axes in self.axes])
        if "dH" in out:
            out["dG"] = np.tile(np.eye(self.n_var)[:1], (len(x), 1, 1))
            out["dH"] = 2 * self.axes * x[:, None] / self.n_var


def compare(n_var, seeds, n_gen):
    """The median hypervolume with fitted slopes and with autograd, at a population of 40."""
    problems = Ellipsoids(n_var), AutomaticDifferentiation(Ellipsoids(n_var))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "No feasible point")
        fronts = [run(problem, DualityMOPSO(40), n_gen, seed).F for problem in problems for seed in seeds]
    return np.median(volumes(*fronts).reshape(2, -1), axis=1)
