"""`record`, which stores the results of evaluations that have happened elsewhere."""

import math
import os
import time
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pymoo.core.problem import Problem

from .._journal import journal as journals
from .._journal.amending import align
from .._journal.entries import ERROR, FAILED, OK, RECORD, RECORDED_AS_FAILED, Entry
from .._journal.journal import Journal
from .._journal.translator import Translator
from .._journal.values import Value, number_in
from .._named.problem import NamedProblem
from .._pymoo.breeding import Breeding
from .._pymoo.variables import declared_space
from .._words import counted
from ..algorithm import DualityMOPSO
from .exports import Fate
from .matching import Reading, repeats
from .pending import pending_suggestions
from .rows import Row, rows_of


def record(
    problem: Problem,
    results: Any,
    *,
    journal: str | os.PathLike[str],
    amend: bool = False,
    encoding: str | None = None,
    decimal: str | None = None,
) -> int:
    """Store results in a journal, and return how many of them were new. If a row is refused, none is stored.

    A row whose design is a pending suggestion, exact or rounded, becomes the result of that suggestion. Other rows do
    not count against the `n_eval` of `run_campaign`.

    Parameters
    ----------
    problem
        A `NamedProblem`, or any other problem. For another problem, name the columns as its report does.
    results
        The path of a CSV file, a DataFrame, or dicts. Columns are matched by name. A row needs every variable, and
        may lack outputs. The word "failed" in place of an output marks a failure.
    journal
        The path of an SQLite file: a new file, or a journal of the same problem.
    amend
        As in `run_campaign`.
    encoding, decimal
        A file's encoding, and its decimal mark, "." or ",". They are needed only if an error asks for them.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be an instance of pymoo's Problem, got {problem!r}")
    translator = Translator.of(problem, declared_space(problem, Breeding.of(DualityMOPSO().setup(problem))))
    rows = rows_of(results, translator, encoding, decimal)
    entries = [_entry(row, translator) for row in rows]
    with journals.writing(Path(journal), is_brief=True) as book:
        align(book, translator, amend=amend)
        new = _merge_repeats(rows, entries, book, translator)
        points = [translator.point(entry) for entry in new]
        # Rows with results choose their suggestions first.
        order = sorted(range(len(new)), key=lambda i: not _has_result(new[i], translator))
        found = pending_suggestions([points[i] for i in order], book, translator)
        answered = {order[place]: suggestion for place, suggestion in found.items()}
        stored = [
            book.put(_answer(answered[i], entry, translator) if i in answered else entry) for i, entry in enumerate(new)
        ]
        book.save_or_raise()
    if points and (n_outside := int(translator.space.is_outside(np.array(points)).sum())):
        warnings.warn(
            f"Outside the bounds: {counted(n_outside, 'row')}. Such rows are learnt from, and kept off the front.",
            stacklevel=2,
        )
    return sum(entry.is_evaluation for entry in stored)


def _entry(row: Row, translator: Translator) -> Entry:
    """Convert a table's row to a new entry, which has no number yet."""
    description = translator.description
    fate = row.fate or Fate(OK, None, None, 0)
    status, error = (ERROR, RECORDED_AS_FAILED) if row.failed else (fate.status, fate.error)
    started = time.time() if fate.started is None else fate.started
    values = row.cells + [None] * (len(description.columns) - len(row.cells))
    asked = translator.digest(description.point(row.cells, translator.space))
    entry = translator.restated(Entry(status, values, RECORD, error, started, started + fate.seconds, asked))
    outputs = row.outputs
    if row.fate is not None:  # A report's table shows the formulas too, and nobody has measured those.
        outputs = {
            name: value
            for name, value in outputs.items()
            if not math.isclose(number_in(value), number_in(entry.derived.get(name)), rel_tol=1e-9)
        }
    return translator.with_measurements(entry, outputs | _failure_marks(row, translator))


def _failure_marks(row: Row, translator: Translator) -> dict[str, Value]:
    """Return a dict with `FAILED` for each output that the row marks as failed, if the problem is a `NamedProblem`.

    A named problem's question may change, so its entries must remember which outputs have failed. For any other
    problem, the dict is empty.
    """
    return dict.fromkeys(row.failed, FAILED) if isinstance(translator.problem, NamedProblem) else {}


def _merge_repeats(rows: list[Row], entries: list[Entry], journal: Journal, translator: Translator) -> list[Entry]:
    """Merge each row that repeats a stored evaluation into that evaluation, and return the other rows' entries.

    A merge adds the outputs that the evaluation lacks. A failed row also marks the evaluation as failed, and a row that
    supplies the last missing output marks the evaluation as successful.
    """
    asked, stored = translator.asked_outputs, journal.evaluations()
    known = [Reading.of(entry, translator) for entry in stored]
    readings = []
    for row, entry in zip(rows, entries, strict=True):
        failed = row.failed or (frozenset() if entry.status == OK else frozenset(asked).difference(row.outputs))
        readings.append(Reading.of(entry, translator, failed))
    matches = repeats(readings, known, asked)
    for i, j in matches.items():
        entry, old = entries[i], stored[j]
        added = {name: value for name, value in translator.measurements(entry).items() if name not in known[j].outputs}
        verdict = {}
        if entry.status != OK and old.status == OK:
            added, verdict = added | _failure_marks(rows[i], translator), {"status": entry.status, "error": entry.error}
        elif entry.status == OK and added.keys() & asked and set(asked) <= {*added, *known[j].outputs}:
            verdict = {"status": OK, "error": None}  # The row completes an evaluation that may have failed.
        if (merged := translator.with_measurements(old, added, **verdict)) != old:
            journal.put(merged)
    return [entry for i, entry in enumerate(entries) if i not in matches]


def _has_result(entry: Entry, translator: Translator) -> bool:
    """Whether the entry has failed, or holds an output that the problem asks for.

    If the problem asks for no measured output, every entry counts as having a result.
    """
    asked = translator.asked_outputs
    return entry.status != OK or not asked or not translator.measurements(entry).keys().isdisjoint(asked)


def _answer(suggestion: Entry, entry: Entry, translator: Translator) -> Entry:
    """Return the suggestion's entry with a row's result added. A row without any result leaves it pending."""
    if not _has_result(entry, translator):
        return translator.with_measurements(suggestion, entry.measured)
    result = replace(suggestion, status=entry.status, values=entry.values, error=entry.error, finished=entry.finished)
    return translator.with_measurements(result, entry.measured)
