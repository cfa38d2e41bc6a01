"""A report's evaluations as CSV files, which `record` can read back."""

from datetime import datetime, timezone
from typing import Any

import numpy as np

from .._base.files import csv_text
from .._base.words import MEASURED, UNCERTAINTY, printable, unused
from .._named.description import number_title
from .designs import FRONT, Designs
from .quantities import Quantity


def csv_tables(designs: Designs) -> dict[str, str]:
    """Return the texts of evaluations.csv and front.csv by name. Only the front's rows show estimates."""
    evaluations = designs.source.evaluations
    notes = [entry.notes for entry in evaluations]
    errors = [entry.error or cause for entry, cause in zip(evaluations, designs.causes, strict=True)]
    bookkeeping = {
        "feasible": designs.batch.feasible.tolist(),
        "status": [entry.status for entry in evaluations],
        "started": [datetime.fromtimestamp(n.started, timezone.utc).isoformat(timespec="seconds") for n in notes],
        "seconds": [round(n.finished - n.started, 3) for n in notes],
        "error": [" | ".join(line.strip() for line in error.splitlines()) for error in errors],
    }
    columns = _with_estimates(designs)
    columns |= {unused(name, columns): values for name, values in bookkeeping.items()}
    rows = [[printable(c) if isinstance(c, str) else c for c in row] for row in zip(*columns.values(), strict=True)]
    header, front = list(map(printable, columns)), [rows[row] for row in designs.front]
    return {"evaluations.csv": csv_text(header, rows), "front.csv": csv_text(header, front)}


def _with_estimates(designs: Designs) -> dict[str, list[Any]]:
    """Return the columns of the numbers, variables and outputs by title, with estimates in the rows of the front."""
    names = dict.fromkeys(quantity.name for quantity in designs.quantities)
    columns: dict[str, list[Any]] = {number_title(list(names)): designs.numbers}
    is_front = designs.states == FRONT
    for quantity in (quantity for quantity in designs.quantities if quantity.name not in columns):
        name, blank = quantity.name, [None] * len(is_front)
        columns[name] = quantity.values
        if quantity.measured:
            columns[name] = np.where(is_front, np.array(quantity.values), np.array(quantity.measured)).tolist()
        errors = quantity.errors and np.where(is_front, np.array(quantity.errors), np.array(blank)).tolist()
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
