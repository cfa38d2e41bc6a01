"""The `solve` command."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pymoo.core.problem import Problem
from pymoo.core.result import Result
from pymoo.optimize import minimize
from pymoo.problems import get_problem

from .._base.files import write_csv
from .._base.words import counted
from .._reports.explain import explain
from ..algorithm import DualityMOPSO
from .report import pictures


def solve(
    name: str, arguments: Sequence[int], out: Path | None, pop_size: int | None, n_gen: int, seed: int, *, paper: bool
) -> None:
    """Solve the pymoo problem `name` and print a summary. If `out` is given, write the front and the plots there."""
    if seed < 0:
        raise ValueError(f"--seed must not be negative, got {seed}")
    problem, make = _named(name, arguments), DualityMOPSO.paper if paper else DualityMOPSO
    algorithm = make() if pop_size is None else make(pop_size)
    if out is not None:
        out.mkdir(parents=True, exist_ok=True)  # A bad path should fail before the run, not after it.
    res = minimize(problem, algorithm, ("n_gen", n_gen), seed=seed)

    sizes = {"variable": problem.n_var, "objective": problem.n_obj, "constraint": problem.n_constr}
    print(f"{name}: {', '.join(counted(size, noun) for noun, size in sizes.items())}")
    report = explain(res)
    if res.opt is None:
        print(f"No feasible point.\n{report}")
    else:
        print(f"{counted(len(res.opt), 'point')} on the front after {counted(report.n_eval, 'evaluation')}")
        for (objective, *_), values in zip(report.objectives, res.opt.get("F").T, strict=True):
            print(f"{objective}: {values.min():.6g} to {values.max():.6g}")
    if out is not None:
        _write_front(res, out)
        for file, figure in pictures(report, name, swarms=True).items():
            figure.savefig(out / file)
        print(f"Wrote front.csv, front.png and convergence.png to {out}")


def _named(name: str, arguments: Sequence[int]) -> Problem:
    """Build the pymoo test problem with this name, or raise a ValueError."""
    try:
        return get_problem(name, *arguments)
    except Exception as error:  # pymoo raises a plain Exception for an unknown name.
        if "not found" in str(error):
            raise ValueError(f"pymoo has no problem named {name!r}; try osy, bnh, mw3 or welded_beam") from error
        raise ValueError(f"pymoo cannot build {name!r} from the arguments {list(arguments)}: {error}") from error


def _write_front(res: Result, out: Path) -> None:
    problem = res.problem
    sizes = {"x": problem.n_var, "f": problem.n_obj, "g": problem.n_ieq_constr, "h": problem.n_eq_constr}
    rows = []
    if res.opt is not None:
        rows = np.hstack(res.opt[res.opt.get("F")[:, 0].argsort()].get("X", "F", "G", "H")).tolist()
    write_csv(out / "front.csv", [f"{letter}{i + 1}" for letter, size in sizes.items() for i in range(size)], rows)
