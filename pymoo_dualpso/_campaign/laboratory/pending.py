"""Finding the suggestion or the evaluation that a row of a table is about."""

from collections.abc import Sequence

import numpy as np

from ..._base.evaluation import SUGGEST, SUGGESTED, VOID, WITHDRAWN, Cell, Evaluation
from ..._optimiser.interface import match_points
from ..journal.journal import Journal
from ..journal.translator import Translator
from ..tables.rows import Row
from .matching import design_key


def nearest_suggestions(
    designs: Sequence[dict[str, Cell]], pending: Sequence[Evaluation], translator: Translator
) -> dict[int, Evaluation]:
    """Match designs to `pending` suggestions, and return a dict from a design's index to its suggestion.

    A design matches a suggestion that it equals, or that it could be a rounding of.
    """
    if not (pending and designs):
        return {}
    told = np.array([translator.description.point(design, translator.space) for design in designs])
    places = match_points(told, np.array([translator.point(entry) for entry in pending]), translator.space)
    return {row: pending[place] for row, place in places.items()}


def numbered_entries(rows: Sequence[Row], journal: Journal, translator: Translator) -> list[Evaluation | None]:
    """Return the entry that each row names by its number, or None if it has none or the numbers are not this journal's.

    A report's table may come from another journal, and users may have a column "evaluation" of their own. So the
    numbers count only if at least half of them name suggestions, and no row has another suggestion's design to many
    digits. A row without all its variables always goes by its number.
    """
    entries = [None if row.number is None else numbered_entry(row, journal) for row in rows]
    pending = {design_key(entry.variables, translator): entry.number for entry in journal.having(SUGGESTED)}
    numbered = [(row, entry) for row, entry in zip(rows, entries, strict=True) if row.number is not None]

    def is_another(row: Row) -> bool:
        is_copied = row.is_precise and not row.is_bare
        return is_copied and pending.get(design_key(row.variables, translator), row.number) != row.number

    n_suggested = sum(entry is not None and entry.notes.source == SUGGEST for _, entry in numbered)
    are_ours = 2 * n_suggested >= len(numbered) and not any(row.bookkeeping or is_another(row) for row, _ in numbered)
    return [
        entry if entry and (row.is_bare or (are_ours and entry.notes.source == SUGGEST)) else None
        for row, entry in zip(rows, entries, strict=True)
    ]


def numbered_entry(row: Row, journal: Journal, *, must_exist: bool = False) -> Evaluation | None:
    """Return the suggestion or result that has the row's number, or None if there is none.

    A ValueError is raised in place of returning None if the entry `must_exist`, or if the row lacks a variable.
    """
    entry = journal.entries.get(row.number or 0)
    is_known = entry is not None and (entry.is_result or entry.status in (SUGGESTED, WITHDRAWN, VOID))
    if entry is not None and is_known and row.variables.keys() <= entry.variables.keys():
        return entry
    if must_exist or row.is_bare:
        raise ValueError(f"{row.place}: {journal.path} has no evaluation {row.number}")
    return None
