"""A report's evaluations as rows, and as CSV files that `record` can read back."""

from collections.abc import Iterable
from datetime import datetime, timezone
from typing import Any

from .._base.files import csv_text
from .._base.words import MEASURED, UNCERTAINTY, printable, unused
from .._named.description import number_title
from .designs import FRONT, Designs
from .quantities import Quantity

Columns = dict[str, list[Any]]


def evaluation_rows(designs: Designs) -> list[dict[str, Any]]:
    """Return a dict for each evaluation, with its values as they were measured."""
    users = {quantity.name: quantity.measured or quantity.values for quantity in _once(designs)}
    ours = {number_title(list(users)): designs.numbers} | _yielding(_verdicts(designs), users)
    return _rows(ours | users, range(len(designs.numbers)))


def front_rows(designs: Designs) -> list[dict[str, Any]]:
    """Return a dict for each design of the front. Under noise, it holds the estimates."""
    users = _with_estimates(designs)
    return _rows({number_title(list(users)): designs.numbers} | users, designs.front)


def csv_tables(designs: Designs) -> dict[str, str]:
    """Return the texts of evaluations.csv and front.csv by name. Only the front's rows show estimates."""
    evaluations, users = designs.source.evaluations, _with_estimates(designs)
    notes = [entry.notes for entry in evaluations]
    errors = [entry.error or cause for entry, cause in zip(evaluations, designs.causes, strict=True)]
    ours: Columns = dict(reversed(_verdicts(designs).items()))
    ours |= {
        "started": [datetime.fromtimestamp(n.started, timezone.utc).isoformat(timespec="seconds") for n in notes],
        "seconds": [round(n.finished - n.started, 3) for n in notes],
        "error": [" | ".join(line.strip() for line in error.splitlines()) for error in errors],
    }
    columns = {number_title(list(users)): designs.numbers} | users | _yielding(ours, users)
    for name in columns.keys() - designs.source.description.names:  # An option must stay as it is, to be read back.
        columns[name] = [printable(cell) if isinstance(cell, str) else cell for cell in columns[name]]
    rows = list(zip(*columns.values(), strict=True))
    header, front = list(map(printable, columns)), [rows[row] for row in designs.front]
    return {"evaluations.csv": csv_text(header, rows), "front.csv": csv_text(header, front)}


def _rows(columns: Columns, rows: Iterable[int]) -> list[dict[str, Any]]:
    return [{name: values[row] for name, values in columns.items()} for row in rows]


def _yielding(ours: Columns, users: Columns) -> Columns:
    return {unused(name, users): values for name, values in ours.items()}


def _verdicts(designs: Designs) -> Columns:
    return {
        "status": [entry.status for entry in designs.source.evaluations],
        "feasible": designs.batch.feasible.tolist(),
        "on_front": (designs.states == FRONT).tolist(),
    }


def _once(designs: Designs) -> list[Quantity]:
    """Return the quantities. A variable that is also an objective is among them only once."""
    names = designs.source.description.names
    return [each for each in designs.quantities if each.variable or each.name not in names]


def _with_estimates(designs: Designs) -> Columns:
    """Return the columns of the variables and outputs by title, with estimates in the rows of the front."""
    names, columns = dict.fromkeys(quantity.name for quantity in designs.quantities), {}
    blank: list[Any] = [None] * len(designs.numbers)
    for quantity in _once(designs):
        name = quantity.name
        columns[name], errors = list(quantity.measured or quantity.values), quantity.errors and list(blank)
        if quantity.errors and errors:
            for row in designs.front:
                columns[name][row], errors[row] = quantity.values[row], quantity.errors[row]
        for ending, values in ((UNCERTAINTY, errors), (MEASURED, quantity.measured or _overruled(quantity, designs))):
            # If the user has a column that looks like ours, ours must stand before it, so that none is misread.
            if values or any(other.rstrip("_") == name + ending for other in names):
                columns[unused(name + ending, names)] = values or blank
    return columns


def _overruled(quantity: Quantity, designs: Designs) -> list[Any] | None:
    """Return an output's measured values if a formula of the same name has overruled one of them."""
    pairs = [(e.outputs.get(quantity.name), e.notes.derived.get(quantity.name)) for e in designs.source.evaluations]
    if any(isinstance(measured, float | int) and derived not in (None, measured) for measured, derived in pairs):
        return [measured for measured, _ in pairs]
    return None
