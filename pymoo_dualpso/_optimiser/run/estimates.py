"""Individuals that hold a noisy design's estimated values, in place of its measured ones."""

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from ..._base.words import unused
from ..._named.problem import NamedProblem, named
from ..._named.question import as_number
from ..adapters.individuals import NOISE_NOTE, SPREAD_NOTE, independent_copy
from ..expensive.noise import Estimates


def with_estimates(groups: list[list[Individual]], estimates: Estimates, problem: Problem) -> list[Individual]:
    """Return one individual with estimated values for each group, where a group is all evaluations of one design.

    The individual's CV is 0 only if the design is probably feasible. For the user, the mean of the measurements and the
    estimate's standard deviation are stored as `F_measured` and `F_std`, and likewise for G, H and named outputs. If
    the user has an output of such a name, ours gets an underscore.
    """
    splits, members = [problem.n_obj, problem.n_obj + problem.n_ieq_constr], []
    taken = {name for group in groups for member in group for name in member.data}
    for group, values, deviations, noise, doubt in zip(groups, *vars(estimates).values(), strict=True):
        member = independent_copy(group[0])
        measured = np.mean([np.concatenate(each.get("F", "G", "H"), axis=None) for each in group], axis=0, dtype=float)
        tolerances = member.config["cv_ieq"]["eps"], member.config["cv_eq"]["eps"]
        values = values + tolerances[0] * np.isin(np.arange(len(values)), range(*splits))
        is_modelled = ~np.isnan(values) & np.isfinite(measured)
        values, deviations = np.where(is_modelled, values, measured), np.where(is_modelled, deviations, 0)
        member.data[NOISE_NOTE], member.data[SPREAD_NOTE] = np.where(is_modelled, noise, 0), deviations
        parts = zip("FGH", *(np.split(row, splits) for row in (values, measured, deviations)), strict=True)
        rows = [*parts, *(_outputs(group, values, deviations, own) if (own := named(problem)) else ())]
        for name, value, mean, deviation in rows:
            member.set(name, value)
            member.data |= {unused(f"{name}_measured", taken): mean, unused(f"{name}_std", taken): deviation}
        # No measurement can show that an equality is met exactly, so H is allowed two standard deviations.
        violations = np.append(member.G - tolerances[0], np.abs(member.H) - tolerances[1] - 2 * deviations[splits[1] :])
        unexplained = np.ravel(group[0].CV)[0] if "CV" in group[0].evaluated else 0
        member.CV = np.array([np.nansum(violations.clip(0)) + unexplained])
        member.CV += (member.CV == 0) * 1e-9 * doubt
        member.evaluated.add("CV")
        members.append(member)
    return members


def _outputs(group: list[Individual], values: np.ndarray, deviations: np.ndarray, problem: NamedProblem) -> list[tuple]:
    """Return each simulated output's name, estimate, measured mean and standard deviation, in the output's units."""
    rows = []
    for name in problem.simulated_outputs:
        column = problem.question.columns[place := problem.question.places[name]]
        mean = np.mean([as_number(each.data.get(name)) for each in group])
        rows.append((name, column.in_own_units(values[place]), mean, deviations[place] * column.unit))
    return rows
