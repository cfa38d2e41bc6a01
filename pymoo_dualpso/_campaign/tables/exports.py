"""Reading back a report's `evaluations.csv` or `front.csv`, which hold more columns than the measurements.

Our columns yield to the user's by taking underscores, so their place tells which is whose. The evaluation's number
comes first, the `BOOKKEEPING` comes last, and an output's uncertainty and measurement follow that output.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any

from ..._base.evaluation import ERROR, NOT_MEASURED, OK, RECORDED_AS_FAILED, RESULTS, VOID
from ..._base.words import MEASURED, UNCERTAINTY, folded
from .cells import is_blank, number, says_failed, says_void, unguarded
from .table import Table

BOOKKEEPING = ("on_front", "feasible", "status", "started", "seconds", "error")


@dataclass(frozen=True)
class Bookkeeping:
    """How an evaluation went, according to a report's own columns.

    `started` is in seconds since 1970, and `number` is the cell with the evaluation's number. `shown` has the cells of
    the outputs whose measurements have a column of their own. `is_void` is True if the user has written "void" as the
    status.
    """

    status: str = OK
    error: str | None = None
    started: float | None = None
    seconds: float = 0.0
    number: Any = None
    shown: dict[str, Any] = field(default_factory=dict)
    is_void: bool = False


def without_bookkeeping(table: Table) -> tuple[Table, list[Bookkeeping] | None]:
    """Split a report's table into the measurements and each row's bookkeeping. Any other table comes back with None."""
    header = table.header
    ours = {title.rstrip("_"): i for i, title in enumerate(header) if title.rstrip("_") in BOOKKEEPING}
    numbered = [i for i, title in enumerate(header) if re.fullmatch("evaluation( number_*)?", title)]
    if not (numbered and {"feasible", "status", "error"} <= ours.keys()):
        return table, None
    ours["evaluation"] = numbered[0]
    if not any(folded(cells[ours["status"]]) in (*RESULTS, VOID) for _, cells in table.rows):
        return table, None

    def twins(ending: str) -> dict[int, int]:
        """Return, for each column that has one, the first later column whose title adds the `ending` to its own."""
        later = [j for j in reversed(range(len(header))) if ending in header[j]]
        return {i: j for j in later for i in range(j) if header[j].rstrip("_") == header[i] + ending}

    measured, uncertain = twins(MEASURED), twins(UNCERTAINTY)
    kept = [i for i in range(len(header)) if i not in {*ours.values(), *measured.values(), *uncertain.values()}]

    def measurement(cells: list[Any], i: int) -> Any:
        """Return the measurement's own cell if it has one, because column `i` then holds an estimate or a formula."""
        is_plain = all(is_blank(cells[twin[i]]) for twin in (measured, uncertain) if i in twin) or i not in measured
        return cells[i] if is_plain or says_void(cells[i]) or says_failed(cells[i]) else cells[measured[i]]

    titles = [header[i] for i in kept]
    rows = [(place, [measurement(cells, i) for i in kept]) for place, cells in table.rows]
    notes = [
        _bookkeeping({name: cells[i] for name, i in ours.items()}, {header[i]: cells[i] for i in measured})
        for _, cells in table.rows
    ]
    return replace(table, header=[_own_name(title, titles) for title in titles], rows=rows), notes


def _own_name(title: str, titles: list[str]) -> str:
    """Remove the " (variable)" or " (output)" that earlier releases added to a name that clashed with one of ours."""
    name = re.sub(r" \((variable|output)\)$", "", title)
    return name if name in ("evaluation", *BOOKKEEPING) and name not in titles else title


def _bookkeeping(row: dict[str, Any], shown: dict[str, Any]) -> Bookkeeping:
    status, error = folded(row["status"]), unguarded(str(row["error"] or ""))
    started, seconds = None, 0.0
    with suppress(ValueError):  # A spreadsheet may have changed how these are written.
        started = datetime.fromisoformat(str(row.get("started"))).timestamp()
        seconds = number(str(row.get("seconds")).replace(",", "."), ".")
    notes = Bookkeeping(OK, None, started, seconds, row["evaluation"], shown, status == VOID)
    status = ERROR if says_failed(status) else status
    if status in RESULTS and status != OK:
        return replace(notes, status=status, error=error or RECORDED_AS_FAILED)
    return replace(notes, error=None if error.startswith(NOT_MEASURED) else error or None)
