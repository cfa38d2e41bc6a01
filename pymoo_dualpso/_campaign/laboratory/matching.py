"""Telling which rows of a table the journal already has, so that recording a file twice adds nothing.

A row repeats a stored evaluation if it has the same design, and the two agree in every output that both hold. Each
stored evaluation is repeated by at most one row, so a table with three equal rows stands for three evaluations.
"""

import json
import math
import re
from collections import defaultdict, deque
from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..._base.evaluation import OK, Cell, Evaluation
from ..._base.values import Value, number_in
from ..._base.words import printable
from ..._optimiser.interface import match_points
from ..journal.translator import Translator
from ..tables.cells import is_ambiguous

_LAST_DIGITS = 1e-14  # A spreadsheet keeps 15 digits.


@dataclass(frozen=True)
class Reading:
    """The design and the outputs of a table's row or of a stored evaluation, in the form in which they are compared.

    `failed` names the outputs that a row marks as failed.
    """

    design: tuple[Hashable, ...]
    outputs: dict[str, Value]
    has_failed: bool
    failed: frozenset[str] = frozenset()

    @classmethod
    def of(cls, entry: Evaluation, translator: Translator, failed: frozenset[str] = frozenset()) -> "Reading":
        # Journals before format 3 held the formulas' values among the measurements.
        outputs = {
            name: value
            for name, value in translator.measurements(entry).items()
            if name in translator.asked_outputs or value != entry.notes.derived.get(name)
        }
        if entry.notes.has_decimal_comma:
            outputs |= {n: number_in(v, ",") for n, v in outputs.items() if isinstance(v, str) and is_ambiguous(v)}
        return cls(design_key(entry.variables, translator), outputs, entry.status != OK, failed)

    @property
    def shape(self) -> tuple[frozenset[str], bool]:
        """The names of the outputs, and whether the reading has failed. A `_Group` holds readings of one shape."""
        return frozenset(self.outputs), self.has_failed


def repeats(rows: Sequence[Reading], stored: Sequence[Reading], asked: Collection[str]) -> dict[int, int]:
    """Return a dict from the index of each row that repeats a stored evaluation to the index of that evaluation.

    `asked` names the outputs that the problem asks for.
    """
    groups: dict[Hashable, dict[tuple[frozenset[str], bool], _Group]] = defaultdict(dict)
    for index, reading in enumerate(stored):
        groups[reading.design].setdefault(reading.shape, _Group()).members[index] = reading

    found: dict[int, int] = {}
    # Exact repeats go first, so that a row with gaps cannot take the evaluation of a fuller row.
    for index, row in enumerate(rows):
        if row.shape in groups[row.design] and (match := groups[row.design][row.shape].take(row)) is not None:
            found[index] = match
    for index in sorted(set(range(len(rows))) - set(found), key=lambda index: (-len(rows[index].outputs), index)):
        row = rows[index]
        shapes = [shape for shape in groups[row.design] if may_repeat(row, *shape, asked)]
        for shape in sorted(shapes, key=lambda shape: -len(shape[0].intersection(row.outputs))):
            if (match := groups[row.design][shape].take(row)) is not None:
                found[index] = match
                break
    return found


def is_same(one: Value, other: Value) -> bool:
    """Tell whether two values are equal, apart from what a trip through a report and a spreadsheet changes."""
    return _simplified(one) == _simplified(other) and _is_same(one, other)


def design_key(design: Mapping[str, Cell], translator: Translator) -> tuple[Hashable, ...]:
    """Return a design in the form in which designs are compared."""
    cells = (variable.at_its_bound(design[variable.name]) for variable in translator.description.variables)
    return tuple(_rounded(cell) if isinstance(cell, float | int) else cell for cell in cells)


def may_repeat(row: Reading, names: frozenset[str], has_failed: bool, asked: Collection[str]) -> bool:
    """Tell whether a row can repeat a stored evaluation that holds the outputs `names`.

    A row that marks one of the `names` as failed is no repeat. If the stored evaluation `has_failed` and holds none of
    the `asked` outputs, a successful row with an `asked` output is no repeat either, but a new try of the design.
    """
    if row.failed & names:
        return False
    return not (has_failed and not row.has_failed and row.outputs.keys() & asked and names.isdisjoint(asked))


class _Group:
    """The stored evaluations of one design that hold the same outputs. They are looked up by their values."""

    def __init__(self) -> None:
        self.members: dict[int, Reading] = {}
        self.lookups: dict[tuple[str, ...], dict[Hashable, deque[int]]] = {}

    def take(self, row: Reading) -> int | None:
        """Remove the first member that agrees with the row, and return its index."""
        if not self.members:
            return None
        common = tuple(sorted(row.outputs.keys() & next(iter(self.members.values())).outputs.keys()))
        if common not in self.lookups:
            self.lookups[common] = defaultdict(deque)
            for index, member in self.members.items():
                self.lookups[common][_key(member, common)].append(index)
        candidates = self.lookups[common][_key(row, common)]
        while candidates and candidates[0] not in self.members:
            candidates.popleft()
        for index in filter(self.members.__contains__, candidates):
            if all(_is_same(self.members[index].outputs[name], row.outputs[name]) for name in common):
                del self.members[index]
                return index
        return None


def _key(reading: Reading, names: Sequence[str]) -> tuple[Hashable, ...]:
    """Return the named outputs in a simplified, hashable form. `_is_same` then compares values whose keys match."""
    return tuple(_simplified(reading.outputs[name]) for name in names)


def _simplified(value: Value) -> Hashable:
    if not math.isnan(number := number_in(value)):
        return _rounded(number)
    if isinstance(value, str):  # A report's table has put the text on one line.
        return re.sub(r"[\s|]+", " ", printable(value)).strip()
    return tuple(map(_simplified, value)) if isinstance(value, list) else json.dumps(value, sort_keys=True)


def _rounded(number: float) -> float:
    """Round to 12 digits. We first round to a spreadsheet's 15, so that a table saved by one gives the same result."""
    return float(f"{float(f'{number:.15g}'):.12g}")


def _is_same(one: Value, other: Value) -> bool:
    """Tell whether two values with the same key are really equal.

    "007" and "7" share a key but differ, and so do two long integers that agree in their first 12 digits.
    """
    if {type(one), type(other)} <= {int, str} and not math.isnan(number_in(one)):
        return str(one).strip() == str(other).strip()
    return math.isnan(number_in(one)) or math.isclose(number_in(one), number_in(other), rel_tol=_LAST_DIGITS)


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
