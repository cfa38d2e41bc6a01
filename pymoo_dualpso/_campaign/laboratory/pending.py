"""Finding the suggestion or the evaluation that a row of a table is about."""

from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

import numpy as np

from ..._optimiser.run.ledger import match_points
from ..journal import journal as journals
from ..journal.description import Cell
from ..journal.entries import SUGGEST, SUGGESTED, VOID, WITHDRAWN, Entry
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import Row
from .matching import design_key


def nearest_suggestions(
    designs: Sequence[list[Cell]], pending: Sequence[Entry], translator: Translator
) -> dict[int, Entry]:
    """Match designs to `pending` suggestions, and return a dict from a design's index to its suggestion.

    A design matches a suggestion that it equals, or that it could be a rounding of.
    """
    if not (pending and designs):
        return {}
    told = np.array([translator.description.point(design, translator.space) for design in designs])
    places = match_points(told, np.array([translator.point(entry) for entry in pending]), translator.space)
    return {row: pending[place] for row, place in places.items()}


def numbered_entries(rows: Sequence[Row], journal: Journal, translator: Translator) -> list[Entry | None]:
    """Return the entry that each row names by its number, or None if it has none or the numbers are not this journal's.

    A report's table may come from another journal, and users may have a column "evaluation" of their own. So the
    numbers count only if at least half of them name suggestions, and no row has another suggestion's design to many
    digits. A row without all its variables always goes by its number.
    """
    entries = [None if row.number is None else numbered_entry(row, journal) for row in rows]
    pending = {design_key(entry.values, translator): entry.number for entry in journal.having(SUGGESTED)}
    numbered = [(row, entry) for row, entry in zip(rows, entries, strict=True) if row.number is not None]

    def is_another(row: Row) -> bool:
        return row.is_precise and pending.get(design_key(row.cells, translator), row.number) != row.number

    n_suggested = sum(entry is not None and entry.source == SUGGEST for _, entry in numbered)
    are_ours = 2 * n_suggested >= len(numbered) and not any(row.fate or is_another(row) for row, _ in numbered)
    return [
        entry if entry and (None in row.cells or (are_ours and entry.source == SUGGEST)) else None
        for row, entry in zip(rows, entries, strict=True)
    ]


def numbered_entry(row: Row, journal: Journal, *, must_exist: bool = False) -> Entry | None:
    """Return the suggestion or result that has the row's number, or None if there is none.

    A ValueError is raised in place of returning None if the entry `must_exist`, or if the row lacks a variable.
    """
    entry = journal.entries.get(row.number or 0)
    is_known = entry is not None and (entry.is_evaluation or entry.status in (SUGGESTED, WITHDRAWN, VOID))
    if entry is not None and is_known and len(entry.values) >= len(row.cells):
        return entry
    if must_exist or None in row.cells:
        raise ValueError(f"{row.place}: {journal.path} has no evaluation {row.number}")
    return None


def former_options(path: Path) -> Callable[[str], list[Cell]]:
    """Return a function that lists a variable's labels in the journal. The file is read on its first call."""

    @cache
    def all_labels() -> dict[str, list[Cell]]:
        if not path.is_file() or path.stat().st_size == 0:
            return {}
        journal = journals.read(path)
        columns = zip(*(entry.values for entry in journal.entries.values()), strict=False)
        return {
            name: list(dict.fromkeys(cells)) for name, cells in zip(journal.description.names, columns, strict=False)
        }

    return lambda name: all_labels().get(name, [])
