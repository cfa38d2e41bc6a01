"""Which constraints block or bind, and the nearest misses."""

import html
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.population import Population
from pymoo.core.problem import Problem
from pymoo.core.result import Result

from .._pymoo.individuals import ERROR_NOTE, population
from .._pymoo.names import given_names, objective_names
from .._search.search import Search
from .._words import counted

# A constraint binds within this part of its typical distance from its limit. A short run does not get as close.
_BINDING_TIMES_EVALUATIONS = 10
_BINDING = (1e-3, 0.05)
_MOST_LINES = 20
_Section = tuple[str, list[list[str]]]


@dataclass(frozen=True)
class ConstraintReport:
    """One constraint over a whole run.

    Attributes
    ----------
    name
        The problem's name for it, or else "G[0]", "H[1]" and so on by its column; "CV" if the problem gives only that.
    met
        The part of the successful evaluations that met it.
    least_violation
        Zero if it was ever met.
    binding
        The part of the front that lies on its limit; None without a front.
    """

    name: str
    met: float
    least_violation: float
    binding: float | None


@dataclass(frozen=True, repr=False, eq=False)
class Explanation:
    """What `explain` found. It prints as text, and as tables in a notebook.

    Attributes
    ----------
    n_eval, n_feasible, n_failed
        Counts of the evaluations that the algorithm was told.
    constraints
        A `ConstraintReport` for each constraint.
    conflicts
        Pairs of names: each was met, but never both at one point.
    nearest_misses
        The five infeasible points of least total violation.
    failures
        The first five failed evaluations.
    n_front
        The size of the front.
    objectives
        Each objective's name, with its least and greatest value on the front. Empty without a front.
    """

    n_eval: int
    n_feasible: int
    n_failed: int
    constraints: tuple[ConstraintReport, ...]
    conflicts: tuple[tuple[str, str], ...]
    nearest_misses: Population
    failures: Population
    n_front: int
    objectives: tuple[tuple[str, float, float], ...]

    def __repr__(self) -> str:
        lines = []
        for title, table in self._sections():
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["", title, *["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]]
        return "\n".join(lines[1:])

    def _repr_html_(self) -> str:
        parts = []
        for title, table in self._sections():
            parts.append(f"<p><b>{html.escape(title)}</b></p>")
            if table:
                head, *body = ([html.escape(cell) for cell in row] for row in table)
                rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
                parts.append(f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>")
        return "\n".join(parts)

    def _sections(self) -> list[_Section]:
        """With a front, what limits it. Without one, what is in the way."""
        summary = f"{counted(self.n_eval, 'evaluation')}: {self.n_feasible} feasible, {self.n_failed} failed."
        sections = [(summary, []), *(self._on_the_front() if self.n_front else self._in_the_way())]
        if len(self.failures):
            rows = [[_short(failure.X), _cause(failure)] for failure in self.failures]
            sections.append(("First failed evaluations", [["X", "cause"], *rows]))
        return sections

    def _on_the_front(self) -> list[_Section]:
        rows = [[name, f"{low:.6g}", f"{high:.6g}"] for name, low, high in self.objectives[:_MOST_LINES]]
        sections = [(f"{counted(self.n_front, 'point')} on the front", [["objective", "from", "to"], *rows])]
        binding = sorted((c for c in self.constraints if c.binding), key=lambda c: -(c.binding or 0))
        if binding:
            rows = [[c.name, f"{100 * (c.binding or 0):.3g}% of the front", _percent(c.met)] for c in binding]
            header = ["name", "at its limit on", "met in the run"]
            sections.append((_title("Constraints that bind", len(binding)), [header, *rows[:_MOST_LINES]]))
        slack = [c.name for c in self.constraints if c.binding == 0]
        return sections + [(f"With room to spare: {_listed(slack)}.", [])] * bool(slack)

    def _in_the_way(self) -> list[_Section]:
        sections = []
        if self.constraints:
            shown = sorted(self.constraints, key=lambda c: c.met)[:_MOST_LINES]
            rows = [[c.name, _percent(c.met), f"{c.least_violation:.4g}" * (c.met == 0)] for c in shown]
            sections.append((_title("Constraints", len(self.constraints)), [["name", "met", "least violation"], *rows]))
        if self.conflicts:
            rows = [list(pair) for pair in self.conflicts[:_MOST_LINES]]
            sections.append((_title("Never met together", len(self.conflicts)), [["one", "other"], *rows]))
        if len(self.nearest_misses):
            names = [c.name for c in self.constraints]
            rows = [[f"{miss.CV[0]:.4g}", _missed(miss, names), _short(miss.X)] for miss in self.nearest_misses]
            sections.append(("Nearest misses", [["violation", "misses", "X"], *rows]))
        return sections


def explain(result: Result | Algorithm) -> Explanation:
    """Report on the constraints of a DualityMOPSO run, given its result or the algorithm. It evaluates nothing."""
    search = search_of(result)
    problem = algorithm_of(result).problem
    tally = search.tally
    names = _names(search, problem)
    F = search.swarms.pool.front.F
    ranges = zip(objective_names(problem), F.T.tolist(), strict=True)
    met = tally.met / max(tally.n_told - tally.n_failed, 1)
    constraints = map(ConstraintReport, names, met.tolist(), tally.least.tolist(), _binding(search))
    return Explanation(
        n_eval=tally.n_told,
        n_feasible=tally.n_feasible,
        n_failed=tally.n_failed,
        constraints=tuple(constraints),
        conflicts=_conflicts(search, names),
        nearest_misses=population(tally.misses),
        failures=population(tally.failures),
        n_front=len(F),
        objectives=tuple((name, min(values), max(values)) for name, values in ranges if values),
    )


def algorithm_of(result: Result | Algorithm) -> Algorithm:
    algorithm = result.algorithm if isinstance(result, Result) else result
    if not hasattr(algorithm, "infeasible_repository"):
        raise TypeError(f"expected a DualityMOPSO or its result, got {type(algorithm).__name__}")
    return algorithm


def search_of(result: Result | Algorithm) -> Search:
    """The search behind a result or an algorithm."""
    run = algorithm_of(result)._run
    if run is None or run.search is None:
        raise ValueError("this DualityMOPSO has not run yet, or is an entry of the history: pass the run's result")
    return run.search


def no_feasible_point(search: Search, problem: Problem) -> str:
    """The warning for a run without a result."""
    tally = search.tally
    names = _names(search, problem)
    conflicts = _conflicts(search, names)
    if tally.n_failed == tally.n_told:
        cause = "All of them failed (NaN, or an infinite objective)"
    elif (tally.met == 0).any():
        cause = f"Never met: {_listed(np.array(names)[tally.met == 0].tolist())}"
    elif conflicts:
        cause = f"Never met together: {_listed([' and '.join(pair) for pair in conflicts])}"
    elif len(search.swarms.pool.points) == 0:
        cause = "The evaluations have failed, or lie outside the bounds"
    else:
        cause = f"The nearest point misses {_missed(search.swarms.pool.points.individuals[0], names)}"
    return (
        f"No feasible point in {counted(tally.n_told, 'evaluation')}. {cause}. See print(pymoo_dualpso.explain(res))."
    )


def _names(search: Search, problem: Problem) -> list[str]:
    n_constr = len(search.tally.spread)
    if n_constr == 0:
        return ["CV"] * bool(len(search.tally.misses))
    columns = [f"G[{i}]" for i in range(search.n_ieq)] + [f"H[{i}]" for i in range(n_constr - search.n_ieq)]
    return given_names(problem)[1] or columns


def _binding(search: Search) -> list[float | None]:
    """An inequality binds near its limit, by the measure of its values in the first batch. An equality always does."""
    front, m = search.swarms.pool.front, len(search.swarms.typical)
    if len(front) == 0 or len(search.tally.spread) == 0:
        return [None] * m
    G = np.array([np.ravel(individual.G)[: search.n_ieq] for individual in front.individuals], dtype=float)
    near = np.clip(_BINDING_TIMES_EVALUATIONS / search.tally.n_told, *_BINDING)
    return (G >= -near * search.tally.spread[: search.n_ieq]).mean(axis=0).tolist() + [1.0] * (m - search.n_ieq)


def _conflicts(search: Search, names: list[str]) -> tuple[tuple[str, str], ...]:
    tally = search.tally
    ever = tally.met > 0
    rows, columns = np.nonzero(~tally.together & ever[tally.suspects, None] & ever)
    pairs = np.unique(np.sort(np.column_stack([tally.suspects[rows], columns])), axis=0)
    return tuple((names[i], names[j]) for i, j in pairs.tolist())


def _missed(individual: Any, names: list[str]) -> str:
    G, H = (np.ravel([] if values is None else values) for values in (individual.G, individual.H))
    missed = np.concatenate([G > individual.config["cv_ieq"]["eps"], np.abs(H) > individual.config["cv_eq"]["eps"]])
    return _listed([name for name, is_missed in zip(names, missed, strict=False) if is_missed]) or "CV"


def _cause(failure: Any) -> str:
    error = failure.data.get(ERROR_NOTE)
    if error:
        return _short(error.strip().splitlines()[-1])
    lacking = [key for key in "FGH" if not np.isfinite(np.asarray(failure.get(key), dtype=float)).all()]
    return "; ".join(f"{key} = {_short(failure.get(key))}" for key in lacking)


def _listed(names: list[str]) -> str:
    return ", ".join(names[:5]) + (f" and {len(names) - 5} more" if len(names) > 5 else "")


def _title(title: str, count: int) -> str:
    return title if count <= _MOST_LINES else f"{title} ({_MOST_LINES} of {count})"


def _percent(part: float) -> str:
    return "never" if part == 0 else "always" if part == 1 else f"{min(100 * part, 99.9):.3g}%"


def _short(x: Any) -> str:
    numeric = isinstance(x, np.ndarray) and x.dtype.kind == "f"
    text = f"[{', '.join(f'{value:.4g}' for value in x[:40])}]" if numeric else " ".join(str(x).split())
    return text if len(text) <= 70 else text[:67] + "..."
