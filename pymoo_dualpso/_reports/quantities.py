"""The columns of a report: each variable and output in the user's name and sign, with all its values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._base.evaluation import Evaluation
from .._base.values import Value, without_nan
from .._base.words import digits_for, unused, written
from .._named.description import Variable
from .._named.question import as_number
from .source import Source

_MOST_VALUES = 100  # An array output with more entries than this is left out.


@dataclass(frozen=True)
class Quantity:
    """One variable or output. A missing value is None.

    `role` is "variable", "minimize", "maximize", "limit" or "output". Under noise, a row that has an entry in `errors`
    holds an estimate in `values`. `measured` then has the readings, and `noise` the standard deviation of one of them.
    """

    name: str
    role: str
    values: list[Any]
    variable: Variable | None = None
    errors: list[float | None] | None = None
    measured: list[float | None] | None = None
    noise: float = 0.0

    def cell(self, row: int) -> str:
        """Return a row's value as text, with its uncertainty if it is an estimate."""
        value, error = self.values[row], self.errors and self.errors[row]
        return f"{written(value, digits_for(value, error))} +- {written(error, 2)}" if error else as_text(value)

    @cached_property
    def numbers(self) -> np.ndarray:
        return np.array([as_number(value) for value in self.values])

    def estimated(self, values: np.ndarray, errors: np.ndarray, noise: float) -> "Quantity":
        """Return the quantity with the estimated `values` in the rows whose `errors` are above 0."""
        shown = without_nan(np.where(errors > 0, values, self.numbers).tolist())
        return replace(
            self, values=shown, errors=[e or None for e in errors.tolist()], measured=self.values, noise=noise
        )


def as_text(value: Any, digits: int = 6) -> str:
    """Return a value or a whole design on one short line."""
    if isinstance(value, float):
        return written(value, digits)
    if isinstance(value, dict):
        text = ", ".join(f"{name}={as_text(item, 4)}" for name, item in value.items())
    else:
        text = " ".join(str(value).split())
    return text if len(text) <= 90 else text[:87] + "..."


def quantities_of(source: Source) -> Iterator[Quantity]:
    """Yield what was measured: the variables, the objectives, the outputs that only have a limit, and all others."""
    description, evaluations = source.description, source.evaluations
    question, outputs = description.question, [entry.current_outputs for entry in evaluations]
    for variable in description.variables:
        values = [variable.readable(entry.variables[variable.name]) for entry in evaluations]
        yield Quantity(variable.name, "variable", values, variable)
    roles = dict.fromkeys(question.minimize, "minimize") | dict.fromkeys(question.maximize, "maximize")
    for name in (name for name in question.outputs if name in roles or name not in description.names):
        if description.stated:  # Read the output itself, because recovering it from G would lose digits.
            numbers = [
                as_number(row.get(name, e.variables.get(name))) for e, row in zip(evaluations, outputs, strict=True)
            ]
        else:
            numbers = [_value_at(entry, question.places[name]) for entry in evaluations]
        yield Quantity(name, roles.get(name, "limit"), without_nan(numbers))

    rows = [dict(_flattened(row)) for row in outputs]
    further = [
        n for n in dict.fromkeys(n for row in rows for n in row) if not (description.stated and n in question.outputs)
    ]
    stated = {*description.names, *question.outputs}
    for name in further:
        values = [row.get(name) for row in rows]
        if all(v is None or (isinstance(v, float) and v.is_integer() and abs(v) < 1e6) for v in values):
            values = [None if value is None else int(value) for value in values]
        yield Quantity(unused(name, {*stated, *further}) if name in stated else name, "output", values)


def _value_at(entry: Evaluation, place: int) -> float:
    """Return one value of F, G and H. A problem that supplies its own CV may leave the constraints out."""
    return as_number(entry.values[place]) if place < len(entry.values) else math.nan


def _flattened(outputs: dict[str, Value]) -> Iterator[tuple[str, Any]]:
    """Yield the outputs that are numbers or text. A short array gives the names "name[0]", "name[1]" and so on."""
    for name, value in outputs.items():
        items = np.array(value, dtype=object).ravel().tolist() if isinstance(value, list) else [value]
        for i, item in enumerate(items if len(items) <= _MOST_VALUES else ()):
            if isinstance(item, str | int | float):
                yield name if len(items) == 1 else unused(f"{name}[{i}]", outputs), item
