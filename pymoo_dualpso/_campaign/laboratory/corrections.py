"""`record(..., replace=True)`: correcting the cells of stored evaluations, and taking results back."""

import warnings
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from ..._base.words import counted, listed
from ..journal.entries import DECIMAL_COMMA, ERROR, OK, RECORDED_AS_FAILED, SUGGESTED, VOID, WITHDRAWN, Entry
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..journal.values import Value, number_in, storable
from ..tables.cells import looks_typed
from ..tables.exports import MEASURED
from ..tables.rows import Row
from .matching import Reading, design_key, is_same, is_shortened, repeats
from .pending import numbered_entry
from .results import Result, failure_marks


def corrections(rows: Sequence[Row], journal: Journal, translator: Translator) -> tuple[dict[int, Entry], list[Row]]:
    """Return the corrected entries by number, and the rows that are about no stored result.

    A row names its evaluation by number, or else by its design. The journal is not changed.
    """
    targets = {
        i: entry
        for i, row in enumerate(rows)
        if row.number is not None and (entry := numbered_entry(row, journal, must_exist=True))
    }
    targets |= _by_design(rows, targets, journal, translator)
    corrected: dict[int, Entry] = {}
    others, n_unmatched = [], 0
    for i, row in enumerate(rows):
        entry = targets.get(i)
        if entry is None and row.is_void:
            raise ValueError(f"{row.place} is void, but no evaluation has its design. Give the evaluation's number")
        if entry is None or (entry.status in (SUGGESTED, WITHDRAWN) and not row.is_void):
            others.append(row)
            n_unmatched += entry is None and row.fate is None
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
    rows: Sequence[Row], found: dict[int, Entry], journal: Journal, translator: Translator
) -> dict[int, Entry]:
    """Return the evaluation of each row that has no number, by the row's index. Doubt raises a ValueError."""
    taken = {entry.number for entry in found.values()}
    stored, given = defaultdict(list), defaultdict(list)
    for i in (i for i in range(len(rows)) if i not in found):
        given[design_key(rows[i].cells, translator)].append(i)
    for entry in (e for e in journal.evaluations() + journal.having(VOID) if given and e.number not in taken):
        stored[design_key(entry.values, translator)].append(entry)
    targets: dict[int, Entry] = {}
    for design, places in given.items():
        entries = [entry for entry in stored[design] if entry.is_evaluation] or stored[design][-1:]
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


def _corrected(entry: Entry, row: Row, translator: Translator) -> Entry:
    """Return the entry with each cell that the row gives another value for. A blank cell changes nothing."""
    design, is_bare = translator.design(entry), None in row.cells
    row = row.about(design, translator.description.number_title)
    if row.is_void:
        return translator.corrected(entry, design, {}, status=VOID if entry.id or entry.status == VOID else WITHDRAWN)

    def is_unchanged(given: Value, stored: Value) -> bool:
        """In a report's table, a spreadsheet may have cut digits from the cells that nobody has edited."""
        if row.fate is None:
            return given == stored
        return is_same(given, stored) or is_shortened(given, stored) or str(given).casefold() == str(stored).casefold()

    shown = translator.description.readable(design).values()
    cells = [
        old if is_unchanged(new, storable(seen)) else new
        for new, seen, old in zip(row.cells, shown, design, strict=True)
    ]
    known = entry.derived | translator.measurements(entry)
    outputs = {name: value for name, value in row.outputs.items() if not is_unchanged(value, known.get(name))}
    outputs = {} if outputs.keys() == {DECIMAL_COMMA} else outputs
    _warn_of_edited_estimates(
        row, entry, {name: known[name] for name in translator.asked_outputs if name in known.keys() - outputs.keys()}
    )
    verdict = _verdict(entry, row, {*known, *outputs}, outputs, translator, is_bare=is_bare)
    return translator.corrected(entry, cells, outputs | failure_marks(row, translator), **verdict)


def _verdict(
    entry: Entry, row: Row, known: set[str], changed: dict[str, Value], translator: Translator, *, is_bare: bool
) -> dict[str, Any]:
    """Return the entry's new status and error, or {} if they stay.

    `known` names all outputs that the entry will have. The row `is_bare` if it came without the variables.
    """
    asked, failure = set(translator.asked_outputs), {"status": ERROR, "error": RECORDED_AS_FAILED}
    if entry.status == VOID:  # The row may be one of many in an old table, and then it must not bring the result back.
        is_meant = not asked.isdisjoint(changed) or (is_bare and not asked.isdisjoint(row.outputs))
        return {"status": OK, "error": None} if is_meant else failure if row.failed and is_bare else {}
    if entry.status == OK:  # A report's table still shows a failure that an earlier correction has mended.
        is_outdated = row.fate is not None and any(old.get("status") == row.fate.status for old in entry.earlier)
        return failure if row.failed or (row.fate and row.fate.status != OK and not is_outdated) else {}
    is_completed = asked <= known and not asked.isdisjoint(changed)
    is_declared_sound = row.fate is not None and row.fate.status == OK
    return {"status": OK, "error": None} if not row.failed and (is_completed or is_declared_sound) else {}


def _warn_of_edited_estimates(row: Row, entry: Entry, unchanged: dict[str, Value]) -> None:
    """Warn if someone has typed into a report's column of estimates, and not into the column of measurements."""
    for name in unchanged.keys() & (row.fate.shown if row.fate else {}):
        shown = number_in(storable(row.fate and row.fate.shown[name]))
        is_former = any(old.get("outputs", {}).get(name) == shown for old in entry.earlier)
        if looks_typed(shown) and shown != unchanged[name] and not is_former:
            warnings.warn(
                f"{row.place}: the value {shown:g} in the column {name!r} was not used, because that column shows "
                f"estimates. To correct evaluation {entry.number}, edit the column {name + MEASURED!r}.",
                stacklevel=5,
            )
