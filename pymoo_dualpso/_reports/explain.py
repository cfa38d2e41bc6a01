"""What a run has found, what limits it, and what to do next."""

import html
import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from .._base.words import printable
from .._campaign.journal.description import Description
from .._optimiser.adapters.individuals import EVALUATION_NOTE, population
from .._optimiser.run import diagnosis
from .._optimiser.run.link import Link
from .._optimiser.run.run import Run
from . import advice, limits, sections
from .designs import Designs
from .limits import ConstraintReport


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
        Individuals by label: the best in each objective, and a "balanced" one. With one objective, both are the best.
    advice
        Sentences on what to do next.
    pending
        The designs that were suggested and have no result yet: dicts of the variables and the "evaluation" number.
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
    pending: list[dict[str, Any]]
    _title: list[str]
    _sections: list[sections.Section]
    _designs: Designs
    _results: Callable[[], Any]  # Makes the `Results` that surrogates are fitted to, whose code is loaded only then.
    _nearness: np.ndarray = field(default_factory=partial(np.zeros, 0))
    _priced: frozenset[int] = frozenset()  # The constraints that have a price.

    def predict(self, designs: Any) -> list[dict[str, float]]:
        """Forecast what some designs would give, without evaluating them.

        `designs` is whatever `record` takes, or an array with a row for each design. The result has a dict for each
        design. It holds each output, the ends of the output's 90% interval as ``NAME_low`` and ``NAME_high``, and the
        chance to meet all limits as ``feasible``. Under noise, the interval is for one new measurement.
        """
        return self._predictor.predict(designs)

    @cached_property
    def importance(self) -> dict[str, dict[str, float]]:
        """For each output, each variable's share in how much that output varies within the bounds.

        The shares are total effects, which include interactions, and sum to 1. They are all 0 for a constant output.
        """
        from .importance import importance

        return importance(self._results())

    @cached_property
    def _predictor(self) -> Any:
        from .predictions import Predictor

        return Predictor(self._results())

    def to_html(self, path: str | os.PathLike[str]) -> Path:
        """Write a page on which to choose a design, and return its path. It is one file, and works offline."""
        from .page import Page  # Imported here so that Plotly is loaded only when needed.

        matter = self._priced | {limit for limit, constraint in enumerate(self.constraints) if constraint.binding}
        Page(self._title, self._sections, self._designs, self.n_eval, self._nearness, matter, self._results).write(
            Path(path)
        )
        return Path(path)

    def __repr__(self) -> str:
        lines = []
        for title, table in self._sections:
            widths = [max(map(len, column)) for column in zip(*table, strict=True)]
            lines += ["", title, *["  " + "  ".join(map(str.ljust, row, widths)).rstrip() for row in table]]
        return printable("\n".join(lines[1:]))

    def _repr_html_(self) -> str:
        parts = []
        for title, table in self._sections:
            parts += [
                f"<p>{f'<b>{html.escape(title)}</b>' if table else html.escape(line)}</p>"
                for line in title.splitlines()
            ]
            if table:
                head, *body = ([html.escape(cell) for cell in row] for row in table)
                rows = "".join(f"<tr><td>{'</td><td>'.join(row)}</td></tr>" for row in body)
                parts.append(f"<table><tr><th>{'</th><th>'.join(head)}</th></tr>{rows}</table>")
        return "\n".join(parts)


def explain(result: Result | Algorithm | str | os.PathLike[str]) -> Explanation:
    """Report on a DualityMOPSO run, given its result, the algorithm, or a journal's path. It evaluates nothing."""
    if not isinstance(result, str | os.PathLike):
        algorithm = algorithm_of(result)
        return _explained(algorithm, None, [], _pending(algorithm), lambda _: [])
    from .journals import Replayed  # Imported here so that SQLite is loaded only when needed.

    replayed = Replayed.of(Path(result))
    if not (replayed.entries or replayed.pending):
        raise ValueError(f"{result} holds no result yet")
    return explain_journal(replayed)


def explain_journal(replayed: Any) -> Explanation:
    """Build the report on a `Replayed` journal."""
    if replayed.entries:
        return _explained(replayed.algorithm, replayed.individuals, replayed.state, replayed.pending, replayed.doubts)

    def no_results() -> None:
        raise ValueError("predict and importance need results, and there are none yet")

    text = [("There is no result yet.", []), *sections.still_to_do(designs := Designs.empty(), replayed.pending)]
    nobody = Population()
    return Explanation(
        0, 0, 0, (), (), nobody, nobody, 0, (), 0, {}, (), replayed.pending, replayed.state, text, designs, no_results
    )


def _explained(
    algorithm: Any,
    evaluated: list[Individual] | None,
    title: list[str],
    pending: list[dict[str, Any]],
    doubts: Callable[[list[int]], list[str]],
) -> Explanation:
    """Build the report on an algorithm. If `evaluated` is None, use the sample of points that the run has kept.

    `doubts` takes the numbers of the front's evaluations, and returns sentences about results that may be wrong.
    """
    run, designs = run_of(algorithm), designs_of(algorithm, evaluated)
    search, front, nearness = run.started, designs.front, limits.nearness(run)
    tally, names = search.tally, diagnosis.constraint_names(search, algorithm.problem)
    constraints, conflicts = limits.constraint_reports(run, names, nearness), diagnosis.conflicts(search, names)
    n_feasible = len(designs.feasible) if len(designs.numbers) >= tally.n_told else tally.n_feasible
    prices = limits.prices(designs)

    steps = advice.next_steps(designs, search) if len(front) else [diagnosis.hidden_equalities(run, names)]
    doubted = doubts([designs.numbers[row] for row in front])
    sentences = tuple(filter(None, [*steps, *doubted, diagnosis.too_small_to_test(run, algorithm.problem)]))
    text = [*sections.summary(designs, tally, n_feasible), *(sections.the_front(designs) if len(front) else ())]
    text += [("\n".join(sentences), [])] if sentences else []
    text += (
        sections.the_limits(constraints, prices, designs)
        if len(front)
        else sections.in_the_way(constraints, conflicts, list(tally.misses))
    )
    text += [*sections.the_failures(designs, tally), *sections.still_to_do(designs, pending)]
    ranges = [(column.name, column.numbers[front].tolist()) for column in designs.objectives if len(front)]
    return Explanation(
        n_eval=tally.n_told,
        n_feasible=n_feasible,
        n_failed=tally.n_failed,
        constraints=constraints,
        conflicts=conflicts,
        nearest_misses=population(tally.misses),
        failures=population(tally.failures),
        n_front=len(front),
        objectives=tuple((name, min(values), max(values)) for name, values in ranges),
        n_incomplete=tally.n_incomplete,
        short_list={label: designs.individuals[row] for label, row in advice.short_list(designs)},
        advice=sentences,
        pending=pending,
        _title=title or [algorithm.problem.name()],
        _sections=text,
        _designs=designs,
        _results=partial(_results_of, _measured(run, evaluated), algorithm.problem, run, bool(algorithm.noisy)),
        _nearness=nearness,
        _priced=frozenset(prices),
    )


def _pending(algorithm: Any) -> list[dict[str, Any]]:
    """Return an algorithm's pending designs. Only a campaign's journal has numbers for them."""
    run = run_of(algorithm)
    if run.ledger.pending and "journal" in algorithm.data:
        from .._campaign.journal import journal as journals
        from .journals import pending_designs

        with suppress(OSError, ValueError):  # The journal may have been moved since.
            return pending_designs(journals.read(Path(algorithm.data["journal"])))
    points = [x for x, _ in run.ledger.pending.values()]
    if run.space.kind == "opaque" or not points:
        return [{"evaluation": None, "X": x} for x in points]
    description = Description.of(algorithm.problem, run.declared)
    return [
        {description.number_title: None, **description.readable(description.cells(x, run.declared))} for x in points
    ]


def _measured(run: Run, evaluated: list[Individual] | None) -> list[Individual]:
    """The evaluations in the order of their arrival, without the individuals that hold estimates."""
    members = evaluated or dict.fromkeys([*run.sample.members, *run.started.swarms.survivors.points.individuals])
    measured = (member for member in members if "F_std" not in member.data)
    return sorted(measured, key=lambda member: member.data.get(EVALUATION_NOTE, 0))


def _results_of(measured: list[Individual], problem: Any, run: Run, is_noisy: bool) -> Any:
    from .models import Results

    return Results.of(measured, problem, run.space, run.started.swarms, is_noisy=is_noisy)


def algorithm_of(result: Result | Algorithm) -> Algorithm:
    algorithm = result.algorithm if isinstance(result, Result) else result
    if not hasattr(algorithm, "infeasible_repository"):
        raise TypeError(f"expected a DualityMOPSO or its result, got {type(algorithm).__name__}")
    return algorithm


def run_of(result: Result | Algorithm) -> Run:
    """Return the `Run` behind a result or an algorithm, or raise a ValueError if it has not started."""
    run = algorithm_of(result)._dualpso_run
    if run is None or run.search is None:
        raise ValueError("this DualityMOPSO has not run yet, or is an entry of the history: pass the run's result")
    return run


def designs_of(algorithm: Any, evaluated: list[Individual] | None = None) -> Designs:
    """Build the table of the `evaluated` points and the front. By default, use the points that the run has kept."""
    run = run_of(algorithm)
    search = run.started
    known = [*run.sample.members, *search.swarms.survivors.points.individuals, *search.tally.failures]
    estimated = []
    if any("F_std" in member.data for member in search.swarms.survivors.points.individuals):
        estimated = run.planner.estimates_of_all(
            search.swarms, run.space, algorithm.problem, Link(algorithm).settings()
        )
    return Designs.of(
        (evaluated or known or list(algorithm.pop)) + estimated,
        search.swarms.survivors.front.individuals.tolist(),
        algorithm.problem,
        run.declared,
    )
