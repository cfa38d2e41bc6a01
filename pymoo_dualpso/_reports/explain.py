"""What a run has found, what limits it, and what to do next."""

import html
import os
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from pymoo.core.algorithm import Algorithm
from pymoo.core.individual import Individual
from pymoo.core.population import Population
from pymoo.core.result import Result

from .._base.words import printable
from .._optimiser.interface import conflicts, population
from . import advice, sections
from .designs import Designs
from .limits import ConstraintReport, constraint_reports
from .prices import prices
from .source import Source, source_of_run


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

    _source: Source
    _sections: list[sections.Section]
    _designs: Designs | None = None
    _priced: frozenset[int] = frozenset()  # The constraints that have a price.
    n_eval: int = 0
    n_feasible: int = 0
    n_failed: int = 0
    n_incomplete: int = 0
    n_front: int = 0
    constraints: tuple[ConstraintReport, ...] = ()
    conflicts: tuple[tuple[str, str], ...] = ()
    nearest_misses: Population = field(default_factory=Population)
    failures: Population = field(default_factory=Population)
    objectives: tuple[tuple[str, float, float], ...] = ()
    short_list: dict[str, Individual] = field(default_factory=dict)
    advice: tuple[str, ...] = ()
    pending: list[dict[str, Any]] = field(default_factory=list)

    @cached_property
    def evaluations(self) -> list[dict[str, Any]]:
        """A dict for each evaluation, in the order of their numbers, which `pandas.DataFrame` takes as they are.

        Each has "evaluation", "status", "feasible" and "on_front", and the variables and outputs as they were measured.
        If you use one of these names yourself, ours is "evaluation number" or gets an underscore. A long run's result
        has only a sample.
        """
        from .tables import evaluation_rows

        return evaluation_rows(self._designs) if self._designs else []

    @cached_property
    def front(self) -> list[dict[str, Any]]:
        """A dict for each design of the front, with "evaluation", the variables and the outputs.

        Under noise an output is an estimate, with "NAME (uncertainty)" and "NAME (measured)" beside it.
        """
        from .tables import front_rows

        return front_rows(self._designs) if self._designs else []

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
        They rest on a model's forecasts, which are untested where no results lie.
        """
        from .importance import importance

        return importance(self._source, self._source.results())

    @cached_property
    def _predictor(self) -> Any:
        from .predictions import Predictor

        return Predictor(self._source)

    def to_html(self, path: str | os.PathLike[str]) -> Path:
        """Write a page on which to choose a design, and return its path. It is one file, and works offline."""
        from .page import write_page  # Imported here so that Plotly is loaded only when needed.

        matter = self._priced | {limit for limit, constraint in enumerate(self.constraints) if constraint.binding}
        write_page(Path(path), self._source.title, self._sections, self._designs, matter)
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


Reportable: TypeAlias = Result | Algorithm | str | os.PathLike[str]


def explain(result: Reportable, *, noisy: bool | None = None) -> Explanation:
    """Report on a DualityMOPSO run, given its result, the algorithm, or a journal's path. It evaluates nothing.

    With ``noisy=True`` the report is made from a model's estimates, and with False from the measurements. None follows
    the journal or the result. Neither of these is changed.
    """
    if not isinstance(noisy, bool | np.bool_ | None):
        raise TypeError(f"noisy must be True, False or None, got {noisy!r}")
    source = source_of(result)
    if not (source.evaluations or source.pending):
        raise ValueError(f"{result} holds no result yet")
    return explained(source if noisy is None else replace(source, is_noisy=bool(noisy)))


def designs_of(result: Reportable | Explanation) -> Designs:
    """Return what a plot shows of a report, or of whatever `explain` takes."""
    if isinstance(result, Explanation) and result._designs:
        return result._designs
    source = result._source if isinstance(result, Explanation) else source_of(result)
    if not source.evaluations:
        raise ValueError("there is no result to draw yet")
    return Designs.of(source)


def source_of(result: Reportable) -> Source:
    if not isinstance(result, str | os.PathLike):
        return source_of_run(result)
    from .journals import source_of_journal  # Imported here so that SQLite is loaded only when needed.

    return source_of_journal(Path(result))


def explained(source: Source) -> Explanation:
    """Build the report on some evaluations."""
    if not source.evaluations:
        text = [("There is no result yet.", []), *sections.pending(source.pending)]
        return Explanation(source, text, pending=source.pending)
    designs = Designs.of(source)
    tally, front, constraints, priced = designs.tally, designs.front, constraint_reports(designs), prices(designs)
    names = [constraint.name for constraint in constraints]
    pairs, sentences = conflicts(tally, names), tuple(filter(None, advice.what_to_do(designs, names)))

    text = [sections.summary(designs), *(sections.the_front(designs) if len(front) else ())]
    text += [("\n".join(sentences), [])] if sentences else []
    text += (
        sections.the_limits(constraints, priced, designs)
        if len(front)
        else sections.in_the_way(constraints, pairs, designs)
    )
    text += [*sections.the_failures(designs), *sections.waiting(designs), *sections.pending(source.pending)]
    ranges = [(each.name, each.numbers[front].tolist()) for each in designs.objectives if len(front)]
    return Explanation(
        source,
        text,
        designs,
        frozenset(priced),
        n_eval=tally.n_told,
        n_feasible=tally.n_feasible,
        n_failed=tally.n_failed,
        n_incomplete=tally.n_incomplete,
        n_front=len(front),
        constraints=constraints,
        conflicts=pairs,
        nearest_misses=population(designs.batch.individuals[designs.nearest_misses]),
        failures=population(tally.failures),
        objectives=tuple((name, min(values), max(values)) for name, values in ranges),
        short_list={label: designs.batch.individuals[row] for label, row in advice.short_list(designs)},
        advice=sentences,
        pending=source.pending,
    )
