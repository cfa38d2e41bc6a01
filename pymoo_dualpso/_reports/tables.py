"""A journal's evaluations as CSV files, which `record` can read back."""

import math
from datetime import datetime, timezone

from .._base.files import csv_text
from .._base.words import printable
from .._campaign.journal.entries import Entry
from .._campaign.journal.values import Value
from .._campaign.tables.exports import BOOKKEEPING, MEASURED, UNCERTAINTY
from .designs import FEASIBLE, FRONT, Column, Designs
from .journals import Replayed


def csv_tables(replayed: Replayed, designs: Designs) -> dict[str, str]:
    """Return the texts of evaluations.csv and front.csv by name, with one line for each evaluation."""
    by_number = {entry.number: entry for entry in replayed.entries}
    entries = [by_number[number] for number in designs.numbers]
    # The journal does not name the outputs that are formulas, so we recognise them by their entries in `derived`.
    measurements = [
        replayed.translator.measurements(entry) | {name: entry.measured.get(name) for name in entry.derived}
        for entry in entries
    ]
    columns: dict[str, list] = {}
    for column in designs.columns:
        name = column.name
        while name in (*columns, "evaluation", *BOOKKEEPING):
            name += " (variable)" if column.role == "variable" else " (output)"
        measured = [None if column.role == "variable" else row.get(column.name) for row in measurements]
        values, errors = column.values, column.errors
        if errors is not None:  # Only the front shows estimates. The other rows show what was measured.
            is_front = designs.states == FRONT
            values = [a if is_it else b for a, b, is_it in zip(values, measured, is_front, strict=True)]
            errors = [error if is_it else None for error, is_it in zip(errors, is_front, strict=True)]
        columns[name] = list(map(_shown, values, measured))
        if errors is not None:
            columns[name + UNCERTAINTY] = errors
        if column.measured is not None or _is_overruled(column, entries):
            columns[name + MEASURED] = measured

    rows = []
    for row, entry in enumerate(entries):
        is_feasible = designs.states[row] in (FRONT, FEASIBLE)
        started = datetime.fromtimestamp(entry.started, timezone.utc).isoformat(timespec="seconds")
        seconds = round(entry.finished - entry.started, 3)
        bookkeeping = is_feasible, entry.status, started, seconds, entry.error or designs.causes[row]
        cells = entry.number, *(values[row] for values in columns.values()), *bookkeeping
        rows.append(list(map(_in_one_line, cells)))
    header = [str(_in_one_line(name)) for name in ("evaluation", *columns, *BOOKKEEPING)]
    front = [rows[row] for row in designs.front]
    return {"evaluations.csv": csv_text(header, rows), "front.csv": csv_text(header, front)}


def _shown(value: object, measured: Value) -> object:
    """Return the value for a cell, restoring an infinite measurement that the report's columns hold as None."""
    return measured if value is None and isinstance(measured, float) and math.isinf(measured) else value


def _is_overruled(column: Column, entries: list[Entry]) -> bool:
    """Return whether the column shows a formula's value for any entry whose measured value was different."""
    pairs = ((entry.measured.get(column.name), entry.derived.get(column.name)) for entry in entries)
    return any(isinstance(measured, float | int) and derived not in (None, measured) for measured, derived in pairs)


def _in_one_line(cell: object) -> object:
    return " | ".join(line.strip() for line in printable(cell).splitlines()) if isinstance(cell, str) else cell
