"""Individuals that hold a noisy design's estimated values, in place of its measured ones."""

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._named.problem import NamedProblem
from ..._named.question import as_number
from ..adapters.individuals import NOISE_NOTE, independent_copy
from ..expensive.noise import Estimates


def exact_columns(problem: Problem) -> list[int]:
    """Return the columns of F, G and H that formulas or variables give, and that therefore have no noise."""
    if not isinstance(problem, NamedProblem):
        return []
    stored = [i for i, column in enumerate(problem.question.columns) if column.output in problem._stored_formulas]
    return problem.free_columns + stored


def with_estimates(groups: list[list[Individual]], estimates: Estimates, problem: Problem) -> list[Individual]:
    """Return one individual with estimated values for each group, where a group is all evaluations of one design.

    The individual's CV is 0 only if the design is probably feasible. The mean of the measurements and the estimate's
    standard deviation are stored as `F_measured` and `F_std`, and likewise for G and H.
    """
    splits, members = [problem.n_obj, problem.n_obj + problem.n_ieq_constr], []
    for group, values, deviations, noise, doubt in zip(groups, *vars(estimates).values(), strict=True):
        member = independent_copy(group[0])
        measured = np.mean([np.concatenate(each.get("F", "G", "H"), axis=None) for each in group], axis=0, dtype=float)
        tolerances = member.config["cv_ieq"]["eps"], member.config["cv_eq"]["eps"]
        values = values + tolerances[0] * np.isin(np.arange(len(values)), range(*splits))
        is_modelled = ~np.isnan(values) & np.isfinite(measured)
        values, deviations = np.where(is_modelled, values, measured), np.where(is_modelled, deviations, 0)
        for key, *parts in zip("FGH", *(np.split(row, splits) for row in (values, measured, deviations)), strict=True):
            member.set_by_dict(**dict(zip((key, f"{key}_measured", f"{key}_std"), parts, strict=True)))
        member.data[NOISE_NOTE] = np.where(is_modelled, noise, 0)
        # No measurement can show that an equality is met exactly, so H is allowed two standard deviations.
        violations = np.append(member.G - tolerances[0], np.abs(member.H) - tolerances[1] - 2 * member.get("H_std"))
        unexplained = np.ravel(group[0].CV)[0] if "CV" in group[0].evaluated else 0
        member.CV = np.array([np.nansum(violations.clip(0)) + unexplained])
        member.CV += (member.CV == 0) * 1e-9 * doubt
        member.evaluated.add("CV")
        if isinstance(problem, NamedProblem):
            _name_them(member, group, values, deviations, problem)
        members.append(member)
    return members


def _name_them(
    member: Individual, group: list[Individual], values: np.ndarray, deviations: np.ndarray, problem: NamedProblem
) -> None:
    """Store each simulated output's estimate, measured mean and standard deviation under the output's own name."""
    columns = {column.output: (i, column) for i, column in reversed(list(enumerate(problem.question.columns)))}
    for name in problem.simulated_outputs:
        i, column = columns[name]
        member.data[f"{name}_measured"] = np.mean([as_number(each.data.get(name)) for each in group])
        member.data[name], member.data[f"{name}_std"] = column.in_own_units(values[i]), deviations[i] * column.unit
