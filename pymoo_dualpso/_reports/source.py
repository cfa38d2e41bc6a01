"""`Source`, the evaluations and the problem that a report is made from, and how a run's result gives one."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.individual import Individual
from pymoo.core.problem import Problem

from .._base.evaluation import ERROR, OK, Evaluation, Notes
from .._base.geometry.space import Space
from .._base.values import storable, without_nan
from .._named.description import Description
from .._named.problem import named
from .._named.question import free_name
from .._optimiser.interface import ERROR_NOTE, EVALUATION_NOTE, Results, RunView, judged, view_of


@dataclass(frozen=True)
class Source:
    """A problem's `evaluations` in the order of their numbers, each also as one of pymoo's `individuals`.

    `title` holds lines that say what is reported on, and `pending` is as in `Explanation`. A journal has no `run`.
    """

    problem: Problem
    space: Space
    description: Description
    evaluations: list[Evaluation]
    individuals: list[Individual]
    title: list[str]
    pending: list[dict[str, Any]]
    is_noisy: bool
    run: RunView | None = None

    @property
    def is_sample(self) -> bool:
        """Whether the evaluations are only some of a long run's."""
        return self.run is not None and self.run.tally.n_told > len(self.evaluations)

    @property
    def formulas(self) -> list[str]:
        """The names of the formulas that can be computed. A journal holds only their values."""
        return list(own.formulas) if (own := named(self.problem)) else []

    def results(self, known: Collection[str] = ()) -> Results:
        """Prepare the evaluations for surrogates. Formulas, variables and the `known` outputs get none."""
        if not self.evaluations:
            raise ValueError("predict and importance need results, and there are none yet")
        known, columns = {*known, *self.formulas, *self.description.names}, self.description.question.columns
        columns = columns[: len(self.evaluations[0].values)]
        return Results.of(self.individuals, self.problem, self.space, columns, known, is_noisy=self.is_noisy)

    def free_outputs(self, X: np.ndarray) -> dict[str, np.ndarray]:
        """Return a named problem's formulas at the points `X`, and the variables that its question names."""
        rows = list(map(own.free_outputs, X)) if (own := named(self.problem)) else [{}]
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def source_of_run(result: Any) -> Source:
    """Return the evaluations that the run behind a result or an algorithm has kept."""
    run = view_of(result)
    problem, space = run.algorithm.problem, run.space
    members = list({member.data.get(EVALUATION_NOTE, member): member for member in run.evaluated()}.values())
    members.sort(key=lambda member: member.data.get(EVALUATION_NOTE, 0))
    batch, description = judged(members, problem, space), Description.of(problem, space)
    formulas = own.formulas if (own := named(problem)) else {}
    evaluations = []
    for member, values in zip(members, np.hstack([batch.F, batch.C]).tolist(), strict=True):
        outputs = {str(name): storable(value) for name, value in member.data.items() if free_name(name) == name}
        notes = Notes(derived={name: outputs.pop(name) for name in formulas if name in outputs})
        error, number = member.data.get(ERROR_NOTE), member.data.get(EVALUATION_NOTE, 0)
        design = description.design(member.X, space)
        evaluations.append(
            Evaluation(ERROR if error else OK, design, without_nan(values), outputs, error, number, notes)
        )
    pending, is_noisy = _pending(run, description), bool(run.algorithm.noisy)
    return Source(problem, space, description, evaluations, members, [problem.name()], pending, is_noisy, run)


def _pending(run: RunView, description: Description) -> list[dict[str, Any]]:
    """Return a run's pending designs. Only a campaign's journal has numbers for them."""
    if run.pending() and "journal" in run.algorithm.data:
        from .journals import source_of_journal

        with suppress(OSError, ValueError):  # The journal may have been moved since.
            return source_of_journal(Path(run.algorithm.data["journal"])).pending
    if run.space.kind == "opaque":
        return [{"evaluation": None, "X": x} for x in run.pending()]
    designs = (description.readable(description.design(x, run.space)) for x in run.pending())
    return [{description.number_title: None, **design} for design in designs]
