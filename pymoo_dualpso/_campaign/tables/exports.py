"""Reading back a report's `evaluations.csv` or `front.csv`, which hold more columns than the measurements."""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from ..._base.words import folded
from ..._optimiser.adapters.individuals import NOT_MEASURED
from ..journal.entries import DIED, ERROR, OK, RECORDED_AS_FAILED, TIMEOUT, VOID
from .cells import evaluation_number, is_blank, number, says_failed, says_void, unguarded
from .table import Table

BOOKKEEPING = ("feasible", "status", "started", "seconds", "error")
UNCERTAINTY, MEASURED = " (uncertainty)", " (measured)"


@dataclass(frozen=True)
class Fate:
    """How an evaluation went, according to a report's bookkeeping columns.

    `started` is in seconds since 1970. `shown` has the cells of the outputs whose measurements have a column of their
    own. `is_void` is True if the user has written "void" as the status.
    """

    status: str
    error: str | None
    started: float | None
    seconds: float
    number: int | None = None
    shown: dict[str, Any] = field(default_factory=dict)
    is_void: bool = False


def without_bookkeeping(table: Table) -> tuple[Table, list[Fate] | None]:
    """Split a report's table into the measurements and each row's fate. Any other table comes back with None."""
    header = table.header
    if not {"evaluation", "feasible", "status", "error"} <= set(header):
        return table, None
    rows = [dict(zip(header, cells, strict=False)) for _, cells in table.rows]
    if not any(folded(row.get("status")) in (OK, ERROR, DIED, TIMEOUT, VOID) for row in rows):
        return table, None

    def is_added(title: str) -> bool:
        """Whether the column is the report's bookkeeping, or another column's "(uncertainty)" or "(measured)"."""
        about = re.sub(r" \((uncertainty|measured)\)$", "", title)
        return title in ("evaluation", *BOOKKEEPING) or (about != title and about in header)

    def measurement(row: dict[str, Any], title: str) -> Any:
        """Return the cell of "TITLE (measured)" if it has a value, as TITLE then holds an estimate or a formula."""
        cell, twin = row.get(title), row.get(title + MEASURED)
        is_measured = is_blank(twin) and is_blank(row.get(title + UNCERTAINTY))
        return cell if is_measured or says_void(cell) or says_failed(cell) else twin

    places = [place for place, title in enumerate(header) if not is_added(title)]
    kept = [header[place] for place in places]
    cells = [
        (where, [measurement(row, title) for title in kept] + given[len(header) :])
        for (where, given), row in zip(table.rows, rows, strict=True)
    ]
    return replace(table, header=[_own_name(title, kept) for title in kept], rows=cells), list(map(_fate, rows))


def _own_name(title: str, titles: list[str]) -> str:
    """Remove the " (variable)" or " (output)" that a report adds to a name that clashes with one of its columns."""
    name = re.sub(r" \((variable|output)\)$", "", title)
    return title if name in titles else name


def _fate(row: dict[str, Any]) -> Fate:
    status, error = folded(row.get("status")), unguarded(str(row.get("error") or ""))
    started, seconds = None, 0.0
    with suppress(ValueError):  # A spreadsheet may have changed how these are written.
        started = datetime.fromisoformat(str(row.get("started"))).timestamp()
        seconds = number(str(row.get("seconds")).replace(",", "."), ".")
    status = ERROR if says_failed(status) else status
    if status in (ERROR, DIED, TIMEOUT):
        fate = Fate(status, error or RECORDED_AS_FAILED, started, seconds)
    else:  # A row that the user has added may have no status.
        fate = Fate(OK, None if error.startswith(NOT_MEASURED) else error or None, started, seconds)
    shown = {title: cell for title, cell in row.items() if title + MEASURED in row}
    return replace(fate, number=evaluation_number(row.get("evaluation")), shown=shown, is_void=status == VOID)
