"""`record(..., replace=True)`: working out which cells of a stored evaluation a row changes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from ..._base.evaluation import ERROR, OK, RECORDED_AS_FAILED, SUGGEST, VOID, WITHDRAWN, Evaluation
from ..._base.values import Value, number_in, storable
from ..._base.words import MEASURED, listed
from ..journal.translator import Translator
from ..tables.cells import looks_typed
from ..tables.rows import Row
from .matching import is_same
from .remarks import FEWER_DIGITS, OTHER_SAMPLE, OUTDATED, Remark
from .results import before_corrections, failure_marks, revised
from .rounding import Precision, is_rewritten


class Corrector:
    """Corrects entries by the rows of one table. `pairs` has each row with the entry that it is about.

    A table may be an old copy, or have been saved with fewer digits. So a cell changes nothing if it holds a value that
    a correction has replaced, or if it is one of several that show stored values rounded. That does not hold for a row
    that `is_typed`, which means that it is a single dict.
    """

    def __init__(
        self, pairs: Iterable[tuple[Row, Evaluation]], precision: Precision, translator: Translator, *, is_typed: bool
    ) -> None:
        self.precision, self.translator, self.is_typed = precision, translator, is_typed
        shortened = (
            name
            for row, entry in pairs
            for state in (entry, *before_corrections(entry, translator))
            for name, stored in self._cells(state).items()
            if self._is_cut(row, entry, name, stored)
        )
        self.has_lost_digits = not is_typed and len(list(islice(shortened, 2))) > 1  # One such cell is a correction.

    def corrected(self, entry: Evaluation, row: Row) -> tuple[Evaluation, list[Remark]]:
        """Return the entry with each cell that the row gives another value for. A blank cell changes nothing."""
        translator, known = self.translator, self._cells(entry)
        former = [] if self.is_typed else list(before_corrections(entry, translator))
        differing = {n: v for n, v in row.cells.items() if not self._equals(row, v, known.get(n))}
        cut = [name for name in differing if self.has_lost_digits and self._is_cut(row, entry, name, known.get(name))]
        outdated = [
            name
            for name, value in differing.items()
            for old in (self._cells(state).get(name) for state in former)
            if name not in cut and old != known.get(name)
            if self._equals(row, value, old) or self._is_cut(row, entry, name, old)
        ]
        claim = VOID if row.is_void else ERROR if row.failed else row.bookkeeping and row.bookkeeping.status
        if claim != entry.status and any(state.status == claim for state in former):
            outdated += ["the status"] * bool(row.is_void or row.failed)
            told = row.bookkeeping and replace(row.bookkeeping, status=entry.status)
            row = replace(row, is_void=False, failed=frozenset(), bookkeeping=told)
        if row.is_void:
            status = VOID if entry.notes.id or entry.status == VOID else WITHDRAWN
            return revised(entry, translator, {}, is_correction=True, status=status), []

        changes = {name: value for name, value in differing.items() if name not in (*cut, *outdated)}
        variables = {name: cell for name, cell in row.variables.items() if name in changes}
        outputs = {name: value for name, value in row.outputs.items() if name in changes}
        remarks = list(_edited_estimates(row, entry, {n: known[n] for n in known.keys() - changes.keys()}))
        if outdated:
            names = listed(dict.fromkeys(outdated))
            said = (
                f"{row.place} would undo a correction of evaluation {entry.number}, which keeps its value of {names}."
            )
            remarks.append(Remark(said, OUTDATED))
        relabelled = [name for name, value in outputs.items() if isinstance(value, str) and name in known]
        if relabelled and row.number is None and outputs.keys() & translator.asked_outputs:
            said = f"{row.place} has replaced evaluation {entry.number}, although it has another {listed(relabelled)}."
            remarks.append(Remark(said, OTHER_SAMPLE))
        if cut and not row.bookkeeping:
            said = f"{row.place}: evaluation {entry.number} keeps all its digits of {listed(cut)}."
            remarks.append(Remark(said, FEWER_DIGITS))
        entry = entry.noting(has_decimal_comma=True) if outputs and row.has_decimal_comma else entry
        verdict = _verdict(entry, row, {*known, *outputs}, outputs, translator)
        outputs |= failure_marks(row, translator)
        return revised(entry, translator, outputs, variables, is_correction=True, **verdict), remarks

    def _cells(self, entry: Evaluation) -> dict[str, Value]:
        variables = self.translator.description.readable(entry.variables)
        return entry.notes.derived | self.translator.measurements(entry) | variables

    def _equals(self, row: Row, given: Value, stored: Value) -> bool:
        if given == stored or (self.is_typed and not row.bookkeeping):
            return given == stored
        return is_same(given, stored) or is_rewritten(given, stored)

    def _is_cut(self, row: Row, entry: Evaluation, name: str, stored: Value) -> bool:
        """Whether a cell is only a shorter form of the stored value. On a sheet, a rounded setting is the one used."""
        is_a_setting = name in row.variables and entry.notes.source == SUGGEST and not row.bookkeeping
        is_meant = is_a_setting or (row.is_typed and row.is_bare)
        return not is_meant and self.precision.is_cut(name, row.cells.get(name), stored)


def _verdict(
    entry: Evaluation, row: Row, known: set[str], changed: dict[str, Value], translator: Translator
) -> dict[str, Any]:
    """Return the entry's new status and error, or {} if they stay.

    `known` names all outputs that the entry will have.
    """
    asked, failure = set(translator.asked_outputs), {"status": ERROR, "error": RECORDED_AS_FAILED}
    if entry.status == VOID:  # The row may be one of many in an old table, and then it must not bring the result back.
        is_meant = not asked.isdisjoint(changed) or (row.is_bare and not asked.isdisjoint(row.outputs))
        return {"status": OK, "error": None} if is_meant else failure if row.failed and row.is_bare else {}
    if entry.status == OK:
        return failure if row.failed or (row.bookkeeping and row.bookkeeping.status != OK) else {}
    is_completed = asked <= known and not asked.isdisjoint(changed)
    is_declared_sound = row.bookkeeping is not None and row.bookkeeping.status == OK
    return {"status": OK, "error": None} if not row.failed and (is_completed or is_declared_sound) else {}


def _edited_estimates(row: Row, entry: Evaluation, unchanged: dict[str, Value]) -> Iterator[Remark]:
    """Point out a value that someone has typed into a report's column of estimates, and not beside it."""
    for name, cell in (row.bookkeeping.shown if row.bookkeeping else {}).items():
        shown = number_in(storable(cell))
        is_former = any(old.get("outputs", {}).get(name) == shown for old in entry.notes.earlier)
        if looks_typed(shown) and shown != unchanged.get(name, shown) and not is_former:
            yield Remark(
                f"{row.place}: the value {shown:g} in the column {name!r} was not used, because that column shows "
                f"estimates. To correct evaluation {entry.number}, edit the column {name + MEASURED!r}."
            )
