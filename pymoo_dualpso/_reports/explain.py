"""What a run has found, what limits it, and what to do next."""

import html
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from .._pymoo.individuals import EVALUATION_NOTE, population
from .._run import diagnosis
from .._run.run import Run
from .._words import counted, listed, printable
from . import advice
from .designs import Column, Designs

# An inequality binds if its slack is below a fraction of the largest slack seen. A short run gets less close to the
# limit, so that fraction is this number divided by the number of evaluations.
_BINDING_TIMES_EVALUATIONS = 10
_BINDING = (1e-3, 0.05)  # The lowest and the highest value of that fraction.
_MOST_ROOM = 5  # The largest slack is capped at this many times the usual size, as a few designs may have absurd slack.
_BAND = 1e-3  # An inequality whose slack never reaches this, both absolutely and relatively, counts as an equality.
_MOST_LINES = 20
Section = tuple[str, list[list[str]]]  # A sentence or a title, and a table with its header.


@dataclass(frozen=True)
class ConstraintReport:
    """One constraint over a whole run.

    Attributes
    ----------
    name
        The name that the problem gives it, or else "G[0]", "H[1]" and so on; "CV" if the problem gives only CV.
    met
        The fraction of the successful evaluations that met the constraint.
    least_violation
        The smallest violation in the run, which is zero if the constraint was ever met.
    binding
        The fraction of the front that lies on the constraint's limit; None without a front.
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
    n_eval, n_feasible, n_failed, n_incomplete
        Counts of the evaluations that the algorithm was told. An incomplete one lacks an output, but has not failed.
    constraints
        A `ConstraintReport` for each constraint.
    conflicts
        Pairs of names of constraints that were each met, but never both at one point.
    nearest_misses
        The five infeasible points of least total violation.
    failures
        The first five failed evaluations.
    n_front
        The size of the front.
    objectives
        Each objective's name, with its least and greatest value on the front. Empty without a front.
    short_list
        Individuals by label: the best in each objective, and a "balanced" one.
    advice
        Sentences on what to do next.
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
    n_incomplete: int
    short_list: dict[str, Individual]
    advice: tuple[str, ...]
    _designs: Designs
    _make_predictor: Callable[[], Any]
    _title: list[str] = field(default_factory=list)

    def predict(self, designs: Any) -> list[dict[str, float]]:
        """Forecast what some designs would give, without evaluating them.

        `designs` is whatever `record` takes, or an array with a row for each design. The result has a dict for each
        design. It holds each output, the ends of the output's 90% interval as ``NAME_low`` and ``NAME_high``, and the
        chance to meet all limits as ``feasible``. Under noise, the interval is for one new measurement.
        """
        return self._predictor.predict(designs)

    @property
    def importance(self) -> dict[str, dict[str, float]]:
        """For each output, each variable's share in how much that output varies within the bounds.

        The shares are total effects, which include interactions, and sum to 1. They are all 0 for a constant output.
        """
        return self._predictor.importance

    @cached_property
    def _predictor(self) -> Any:
        return self._make_predictor()

    def to_html(self, path: str | os.PathLike[str]) -> Path:
        """Write a page on which to choose a design, and return its path. It is one file, and works offline."""
        from .page import write_page  # Imported here so that Plotly is loaded only when needed.

        picks = advice.short_list(self._designs)
        write_page(Path(path), self._title, self._sections(), self._designs, picks, self.n_eval)
        return Path(path)

    def __repr__(self) -> str:
        lines = []
        for title, table in self._sections():
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["", title, *["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]]
        return printable("\n".join(lines[1:]))

    def _repr_html_(self) -> str:
        parts = []
        for title, table in self._sections():
            parts += [
                f"<p>{f'<b>{html.escape(title)}</b>' if table else html.escape(line)}</p>"
                for line in title.splitlines()
            ]
            if table:
                head, *body = ([html.escape(cell) for cell in row] for row in table)
                rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
                parts.append(f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>")
        return "\n".join(parts)

    def _sections(self) -> list[Section]:
        """Return the report's sections: the front and what limits it, or why nothing is feasible; then failures."""
        summary = f"{counted(self.n_eval, 'evaluation')}: {self.n_feasible} feasible, {self.n_failed} failed"
        summary += f", {self.n_incomplete} without all outputs." if self.n_incomplete else "."
        sections = [(summary, []), *(self._on_the_front() if self.n_front else self._in_the_way())]
        if causes := self._designs.failures():
            rows = [[str(count), f"{cause:.150}"] for cause, count in causes[:5]]
            is_sample = len(self._designs.numbers) < self.n_eval
            sections.append(
                (_title("What failed" + ", in a sample" * is_sample, len(causes), 5), [["times", "cause"], *rows])
            )
            sections += [(sentence, []) for sentence in advice.where_it_fails(self._designs)]
        if len(self.failures):
            rows = [[str(failure.data.get(EVALUATION_NOTE, "")), _short(failure.X)] for failure in self.failures]
            sections.append(("First failed evaluations", [["evaluation", "design"], *rows]))
        return sections

    def _on_the_front(self) -> list[Section]:
        rows = [[name, f"{low:.6g}", f"{high:.6g}"] for name, low, high in self.objectives[:_MOST_LINES]]
        sections = [(f"{counted(self.n_front, 'point')} on the front", [["objective", "from", "to"], *rows])]
        sections += [self._short_list(), ("\n".join(self.advice), [])]
        binding = sorted((c for c in self.constraints if c.binding), key=lambda c: -(c.binding or 0))
        if binding:
            rows = [[c.name, f"{100 * (c.binding or 0):.3g}% of the front", _percent(c.met)] for c in binding]
            header = ["name", "at its limit on", "met in the run"]
            sections.append((_title("Constraints that bind", len(binding)), [header, *rows[:_MOST_LINES]]))
        slack = [c.name for c in self.constraints if c.binding == 0]
        return sections + [(f"With room to spare: {listed(slack)}.", [])] * bool(slack)

    def _short_list(self) -> Section:
        designs = self._designs
        picks = advice.short_list(designs)
        labels, rows = zip(*picks[:-1][:5], picks[-1], strict=True)
        limited = [column for column in designs.outputs if column.role == "limit"]
        table = [["", *labels], ["evaluation", *(str(designs.numbers[row]) for row in rows)]]
        for columns in (designs.objectives, designs.variables, limited):
            table += [[column.name, *(_cell(column, row) for row in rows)] for column in columns[:_MOST_LINES]]
            table += [[f"({len(columns) - _MOST_LINES} more)", *[""] * len(rows)]] * (len(columns) > _MOST_LINES)
        return "Short list", table

    def _in_the_way(self) -> list[Section]:
        """Return the sections for a run without a front, which say what keeps the designs from being feasible."""
        sections: list[Section] = [(sentence, []) for sentence in self.advice]
        if self.constraints:
            shown = sorted(self.constraints, key=lambda c: c.met)[:_MOST_LINES]
            rows = [[c.name, _percent(c.met), f"{c.least_violation:.4g}" * (c.met == 0)] for c in shown]
            sections.append((_title("Constraints", len(self.constraints)), [["name", "met", "least violation"], *rows]))
        if self.conflicts:
            rows = [list(pair) for pair in self.conflicts[:_MOST_LINES]]
            sections.append((_title("Never met together", len(self.conflicts)), [["one", "other"], *rows]))
        if len(self.nearest_misses):
            names = [c.name for c in self.constraints]
            rows = [
                [f"{miss.CV[0]:.4g}", diagnosis.missed(miss, names), _short(miss.X)] for miss in self.nearest_misses
            ]
            sections.append(("Nearest misses", [["violation", "misses", "design"], *rows]))
        return sections


def explain(result: Result | Algorithm | str | os.PathLike[str]) -> Explanation:
    """Report on a DualityMOPSO run, given its result, the algorithm, or a journal's path. It evaluates nothing."""
    if not isinstance(result, str | os.PathLike):
        return explained(algorithm_of(result))
    from .journals import Replayed  # Imported here so that SQLite is loaded only when needed.

    replayed = Replayed.of(Path(result))
    if not replayed.entries:
        raise ValueError(f"{result} holds no result yet")
    return explained(replayed.algorithm, replayed.individuals, replayed.state)


def explained(algorithm: Any, evaluated: list[Individual] | None = None, title: list[str] | None = None) -> Explanation:
    """Build the report on an algorithm. If `evaluated` is not given, use the sample of points that the run has kept."""
    run, designs = run_of(algorithm), designs_of(algorithm, evaluated)
    search, front = run.started, designs.front
    tally, names = search.tally, diagnosis.constraint_names(search, algorithm.problem)
    met = tally.met / max(tally.n_told - tally.n_failed, 1)
    constraints = map(ConstraintReport, names, met.tolist(), tally.least.tolist(), _binding(run))
    ranges = [(column.name, column.numbers[front].tolist()) for column in designs.objectives if len(front)]
    sentences = (
        advice.next_steps(designs, search) if len(front) else filter(None, [diagnosis.hidden_equalities(run, names)])
    )
    return Explanation(
        n_eval=tally.n_told,
        n_feasible=tally.n_feasible,
        n_failed=tally.n_failed,
        constraints=tuple(constraints),
        conflicts=diagnosis.conflicts(search, names),
        nearest_misses=population(tally.misses),
        failures=population(tally.failures),
        n_front=len(front),
        objectives=tuple((name, min(values), max(values)) for name, values in ranges),
        n_incomplete=tally.n_incomplete,
        short_list={label: designs.individuals[row] for label, row in advice.short_list(designs)},
        advice=tuple(sentences),
        _designs=designs,
        _make_predictor=partial(
            _predictor_of, _measured(run, evaluated), algorithm.problem, run, bool(algorithm.noisy)
        ),
        _title=title or [algorithm.problem.name()],
    )


def _measured(run: Run, evaluated: list[Individual] | None) -> list[Individual]:
    """The evaluations in the order of their arrival, without the individuals that hold estimates."""
    members = evaluated or dict.fromkeys([*run.sample.members, *run.started.swarms.survivors.points.individuals])
    measured = (member for member in members if "F_std" not in member.data)
    return sorted(measured, key=lambda member: member.data.get(EVALUATION_NOTE, 0))


def _predictor_of(measured: list[Individual], problem: Any, run: Run, is_noisy: bool) -> Any:
    from .predictions import Predictor  # Imported here so that the code for tables is loaded only when needed.

    return Predictor(measured, problem, run.space, run.started.swarms, is_noisy=is_noisy)


def algorithm_of(result: Result | Algorithm) -> Algorithm:
    algorithm = result.algorithm if isinstance(result, Result) else result
    if not hasattr(algorithm, "infeasible_repository"):
        raise TypeError(f"expected a DualityMOPSO or its result, got {type(algorithm).__name__}")
    return algorithm


def run_of(result: Result | Algorithm) -> Run:
    """Return the `Run` behind a result or an algorithm, or raise a ValueError if it has not started."""
    run = algorithm_of(result)._run
    if run is None or run.search is None:
        raise ValueError("this DualityMOPSO has not run yet, or is an entry of the history: pass the run's result")
    return run


def designs_of(algorithm: Any, evaluated: list[Individual] | None = None) -> Designs:
    """Build the table of the `evaluated` points and the front. By default, use the points that the run has kept."""
    run = run_of(algorithm)
    search = run.started
    known = [*run.sample.members, *search.swarms.survivors.points.individuals, *search.tally.failures]
    return Designs.of(
        evaluated or known or list(algorithm.pop),
        search.swarms.survivors.front.individuals.tolist(),
        algorithm.problem,
        run.declared,
    )


def _binding(run: Run) -> list[float | None]:
    """Return, for each constraint, the fraction of the front on which it binds, or None if there is no front.

    An equality always binds. An inequality binds where its slack is small compared with the largest slack seen.
    """
    search = run.started
    front, m, n = search.swarms.survivors.front, len(search.swarms.typical), search.n_ieq
    if len(front) == 0 or len(search.tally.spread) == 0:
        return [None] * m
    G = np.array([np.ravel(individual.G)[:n] for individual in front.individuals], dtype=float)
    # Under noise, the front keeps a safety margin from each limit, which must not count as slack.
    G += 3 * np.array([individual.data.get("G_std", np.zeros(n)) for individual in front.individuals])
    room, usual = -diagnosis.lowest_inequalities(run), search.tally.spread[:n]
    near = np.clip(_BINDING_TIMES_EVALUATIONS / search.tally.n_told, *_BINDING)
    is_band = room < _BAND * np.minimum(usual, 1)
    return ((G >= -near * np.minimum(room, _MOST_ROOM * usual)) | is_band).mean(axis=0).tolist() + [1.0] * (m - n)


def _cell(column: Column, row: int) -> str:
    value, error = column.values[row], column.errors and column.errors[row]
    text = f"{value:.6g}" if isinstance(value, float) else _short(value)
    return f"{value:.4g} +- {error:.2g}" if error else text


def _title(title: str, count: int, most: int = _MOST_LINES) -> str:
    """Return a table's title, with a note such as "(20 of 35)" if only `most` of the `count` rows are shown."""
    return title if count <= most else f"{title} ({most} of {count})"


def _percent(part: float) -> str:
    return "never" if part == 0 else "always" if part == 1 else f"{min(100 * part, 99.9):.3g}%"


def _short(x: Any) -> str:
    if isinstance(x, dict):
        text = ", ".join(
            f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}" for name, value in x.items()
        )
    elif isinstance(x, np.ndarray) and x.dtype.kind == "f":
        text = f"[{', '.join(f'{value:.4g}' for value in x[:40])}]"
    else:
        text = " ".join(str(x).split())
    return text if len(text) <= 90 else text[:87] + "..."
