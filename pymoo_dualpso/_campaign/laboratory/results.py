"""Turning a table's row into a result, and changing stored results. No other code changes a measurement."""

import math
import time
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..._base.evaluation import ERROR, FAILED, OK, RECORD, RECORDED_AS_FAILED, Cell, Evaluation, Notes
from ..._base.values import Value, number_in
from ..journal.translator import Translator
from ..tables.exports import Bookkeeping
from ..tables.rows import Row
from .matching import Reading


@dataclass(frozen=True)
class Result:
    """A table's `row`, as a new `entry` without a number, and as the `reading` by which it is compared.

    The row `is_blank` if it has not failed and holds none of the outputs that the problem asks for.
    """

    row: Row
    entry: Evaluation
    reading: Reading
    is_blank: bool

    @classmethod
    def of(cls, row: Row, translator: Translator) -> "Result":
        description, asked, told = translator.description, translator.asked_outputs, row.bookkeeping or Bookkeeping()
        status, error = (ERROR, RECORDED_AS_FAILED) if row.failed else (told.status, told.error)
        started = time.time() if told.started is None else told.started
        digest = translator.digest(description.point(row.variables, translator.space))
        notes = Notes(RECORD, started, started + told.seconds, digest, has_decimal_comma=row.has_decimal_comma)
        entry = Evaluation(status, row.variables, [None] * len(description.question.columns), {}, error, 0, notes)
        outputs = row.outputs
        if row.bookkeeping:  # A report's table shows the formulas too, and nobody has measured those.
            derived = translator.restated(entry).notes.derived
            outputs = {n: v for n, v in outputs.items() if not math.isclose(number_in(v), number_in(derived.get(n)))}
        entry = revised(entry, translator, outputs | failure_marks(row, translator))
        lacking = frozenset() if entry.status == OK else frozenset(asked).difference(row.outputs)
        reading = Reading.of(entry, translator, row.failed or lacking)
        return cls(row, entry, reading, entry.status == OK and bool(asked) and reading.outputs.keys().isdisjoint(asked))

    def merged_into(self, stored: Evaluation, translator: Translator, *, may_fail: bool) -> Evaluation:
        """Return the `stored` evaluation with the outputs added that it lacks and this row has.

        The last missing output marks the evaluation as successful. If it `may_fail`, a failed row marks it as failed.
        """
        entry, asked, known = self.entry, translator.asked_outputs, Reading.of(stored, translator).outputs
        added = {n: self.row.outputs.get(n, v) for n, v in self.reading.outputs.items() if n not in known}
        if told := self.row.bookkeeping:  # A formula's value that has lost digits is still no measurement.
            added = {n: v for n, v in added.items() if n not in stored.notes.derived or n in told.shown}
        if added and self.row.has_decimal_comma:
            stored = stored.noting(has_decimal_comma=True)
        if may_fail and entry.status != OK and stored.status == OK:
            added |= failure_marks(self.row, translator)
            return revised(stored, translator, added, status=entry.status, error=entry.error)
        if entry.status == OK and added.keys() & asked and set(asked) <= {*added, *known}:
            return revised(stored, translator, added, status=OK, error=None)
        return revised(stored, translator, added) if added else stored


def failure_marks(row: Row, translator: Translator) -> dict[str, Value]:
    """Return a dict with `FAILED` for each output that the row marks as failed, if the problem is a `NamedProblem`.

    A named problem's question may change, so its evaluations must remember which outputs have failed.
    """
    return dict.fromkeys(row.failed, FAILED) if translator.named else {}


def revised(
    entry: Evaluation,
    translator: Translator,
    outputs: Mapping[str, Value],
    variables: Mapping[str, Cell] | None = None,
    *,
    is_correction: bool = False,
    **verdict: Any,
) -> Evaluation:
    """Return the evaluation with these `outputs` and `variables`, and with the status and error of the `verdict`.

    If the journal has the evaluation already, each value that is replaced is kept in the note `earlier`.
    """
    # A plain problem's objectives and constraints are stored only as F, G and H.
    values: dict[str, Any] = {} if translator.named else dict(zip(translator.asked_outputs, entry.values, strict=False))
    old: dict[str, Any] = _replaced(vars(entry), verdict)
    old |= {"outputs": lost} if (lost := _replaced(entry.outputs | values, outputs)) else {}
    old |= {"variables": lost} if (lost := _replaced(entry.variables, variables or {})) else {}
    if old and entry.number:
        old |= {"corrected": True} if is_correction else {}
        entry = entry.noting(earlier=[*entry.notes.earlier, {"replaced": time.time(), **old}])
    changes: dict[str, Any] = {
        "variables": {**entry.variables, **(variables or {})},
        "values": [outputs.get(name, value) for name, value in values.items()] or entry.values,
        "outputs": entry.outputs | {name: value for name, value in outputs.items() if name not in values},
    }
    return translator.restated(replace(entry, **changes, **verdict))


def before_corrections(entry: Evaluation, translator: Translator) -> Iterator[Evaluation]:
    """Yield the evaluation as it was before each of its corrections, the latest first."""
    for old in reversed(entry.notes.earlier):
        verdict = {name: old[name] for name in ("status", "error") if name in old}
        entry = revised(entry, translator, old.get("outputs", {}), old.get("variables"), **verdict)
        if old.get("corrected"):
            yield entry


def _replaced(before: Mapping[str, Any], now: Mapping[str, Any]) -> dict[str, Any]:
    return {name: before[name] for name, value in now.items() if before.get(name, value) != value}
