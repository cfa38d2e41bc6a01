"""`record(..., replace=True)`: correcting the cells of stored evaluations, and taking results back."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..._base.evaluation import ERROR, OK, RECORDED_AS_FAILED, SUGGESTED, VOID, WITHDRAWN, Evaluation
from ..._base.values import Value, number_in, storable
from ..._base.words import MEASURED, counted, listed
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.cells import looks_typed
from ..tables.rows import Row
from .matching import Reading, design_key, is_same, is_shortened, numbered_entry, repeats
from .results import Result, failure_marks, revised


def corrections(
    rows: Sequence[Row], journal: Journal, translator: Translator
) -> tuple[dict[int, Evaluation], list[Row]]:
    """Return the corrected entries by number, and the rows that are about no stored result.

    A row names its evaluation by number, or else by its design. The journal is not changed.
    """
    targets = {
        i: entry
        for i, row in enumerate(rows)
        if row.number is not None and (entry := numbered_entry(row, journal, must_exist=True))
    }
    targets |= _by_design(rows, targets, journal, translator)
    corrected: dict[int, Evaluation] = {}
    others, n_unmatched = [], 0
    for i, row in enumerate(rows):
        entry = targets.get(i)
        if entry is None and row.is_void:
            raise ValueError(f"{row.place} is void, but no evaluation has its design. Give the evaluation's number")
        if entry is None or (entry.status in (SUGGESTED, WITHDRAWN) and not row.is_void):
            others.append(row)
            n_unmatched += entry is None and row.bookkeeping is None
        elif entry.number in corrected:
            raise ValueError(f"{row.place} corrects evaluation {entry.number}, as an earlier row does. Give it once")
        else:
            corrected[entry.number] = _corrected(entry, row, translator)
    if n_unmatched:
        warnings.warn(
            f"No stored result has the design of {counted(n_unmatched, 'row')}, so these correct nothing and are "
            "recorded as usual. To correct a variable, give the evaluation's number.",
            stacklevel=3,
        )
    return corrected, others


def _by_design(
    rows: Sequence[Row], found: dict[int, Evaluation], journal: Journal, translator: Translator
) -> dict[int, Evaluation]:
    """Return the evaluation of each row that has no number, by the row's index. Doubt raises a ValueError."""
    taken = {entry.number for entry in found.values()}
    stored, given = defaultdict(list), defaultdict(list)
    for i in (i for i in range(len(rows)) if i not in found):
        given[design_key(rows[i].variables, translator)].append(i)
    for entry in (e for e in journal.evaluations() + journal.having(VOID) if given and e.number not in taken):
        stored[design_key(entry.variables, translator)].append(entry)
    targets: dict[int, Evaluation] = {}
    for design, places in given.items():
        entries = [entry for entry in stored[design] if entry.is_result] or stored[design][-1:]
        readings = [Result.of(rows[i], translator).reading for i in places if not rows[i].is_void]
        places.sort(key=lambda i: rows[i].is_void)
        same = repeats(readings, [Reading.of(entry, translator) for entry in entries], translator.asked_outputs)
        rows_left = [i for place, i in enumerate(places) if place not in same]
        entries_left = [entry for place, entry in enumerate(entries) if place not in same.values()]
        if entries_left and (len(rows_left), len(entries_left)) != (1, 1):
            raise ValueError(
                f"{rows[places[0]].place} does not say which result it replaces. Its design is that of evaluation "
                f"{listed(entry.number for entry in entries)}: put the number in a column "
                f"{translator.description.number_title!r}"
            )
        targets |= {places[i]: entries[j] for i, j in same.items()} | dict(zip(rows_left, entries_left, strict=False))
    return targets


def _corrected(entry: Evaluation, row: Row, translator: Translator) -> Evaluation:
    """Return the entry with each cell that the row gives another value for. A blank cell changes nothing."""
    row = row.about(entry.variables)
    if row.is_void:
        status = VOID if entry.notes.id or entry.status == VOID else WITHDRAWN
        return revised(entry, translator, {}, is_correction=True, status=status)

    def is_unchanged(given: Value, stored: Value) -> bool:
        """In a report's table, a spreadsheet may have cut digits from the cells that nobody has edited."""
        if row.bookkeeping is None:
            return given == stored
        return is_same(given, stored) or is_shortened(given, stored) or str(given).casefold() == str(stored).casefold()

    shown = translator.description.readable(entry.variables)
    variables = {name: cell for name, cell in row.variables.items() if not is_unchanged(cell, shown[name])}
    known = entry.notes.derived | translator.measurements(entry)
    outputs = {name: value for name, value in row.outputs.items() if not is_unchanged(value, known.get(name))}
    entry = entry.noting(has_decimal_comma=True) if outputs and row.has_decimal_comma else entry
    _warn_of_edited_estimates(
        row, entry, {name: known[name] for name in translator.asked_outputs if name in known.keys() - outputs.keys()}
    )
    verdict = _verdict(entry, row, {*known, *outputs}, outputs, translator)
    return revised(
        entry, translator, outputs | failure_marks(row, translator), variables, is_correction=True, **verdict
    )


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
    if entry.status == OK:  # A report's table still shows a failure that an earlier correction has mended.
        is_outdated = row.bookkeeping is not None and any(
            old.get("status") == row.bookkeeping.status for old in entry.notes.earlier
        )
        return failure if row.failed or (row.bookkeeping and row.bookkeeping.status != OK and not is_outdated) else {}
    is_completed = asked <= known and not asked.isdisjoint(changed)
    is_declared_sound = row.bookkeeping is not None and row.bookkeeping.status == OK
    return {"status": OK, "error": None} if not row.failed and (is_completed or is_declared_sound) else {}


def _warn_of_edited_estimates(row: Row, entry: Evaluation, unchanged: dict[str, Value]) -> None:
    """Warn if someone has typed into a report's column of estimates, and not into the column of measurements."""
    for name in unchanged.keys() & (row.bookkeeping.shown if row.bookkeeping else {}):
        shown = number_in(storable(row.bookkeeping and row.bookkeeping.shown[name]))
        is_former = any(old.get("outputs", {}).get(name) == shown for old in entry.notes.earlier)
        if looks_typed(shown) and shown != unchanged[name] and not is_former:
            warnings.warn(
                f"{row.place}: the value {shown:g} in the column {name!r} was not used, because that column shows "
                f"estimates. To correct evaluation {entry.number}, edit the column {name + MEASURED!r}.",
                stacklevel=5,
            )
