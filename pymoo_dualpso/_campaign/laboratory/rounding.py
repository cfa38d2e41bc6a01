"""Recognising stored values in a table that a spreadsheet or a person has saved again with fewer digits."""

import math
import re
from collections.abc import Callable, Hashable, Iterator, Sequence
from decimal import Decimal
from functools import partial
from itertools import islice
from statistics import median_high

import numpy as np

from ..._base.values import Value, number_in
from ..journal.translator import Translator
from ..tables.cells import readings
from ..tables.rows import Row
from .matching import Reading, is_same, may_repeat

SURE_DIGITS = 6  # So many digits do not agree by chance, and nobody rounds to them by hand.
_LEAST_DIGITS = 2  # With fewer significant digits than this, 70 would pass for a rounding of 66.
_MOST_CANDIDATES = 100  # This keeps the time linear in a table with very many replicates.
_DATE = re.compile(r"(\d{1,4})([-./])(\d\d?)\2(\d{1,4})(?:[ T](\d\d?):(\d\d)(?::(\d\d))?)?")


def digits(number: float) -> tuple[int, int]:
    """Return how many decimals and how many significant digits a number shows. 1200 shows -2 and 2."""
    _, figures, exponent = Decimal(repr(float(number))).normalize().as_tuple()
    return (-exponent, len(figures)) if isinstance(exponent, int) else (0, 0)


def is_rounding(given: Value, stored: Value) -> bool:
    """Tell whether a value is the `stored` one, or that one rounded to the decimals that the value shows."""
    if given == stored or not (isinstance(given, float | int) and isinstance(stored, float)):
        return given == stored
    return abs(given - stored) <= _half(10.0 ** -max(digits(given)[0], 0), stored)


def is_rewritten(given: Value, stored: Value) -> bool:
    """Tell whether a value is the `stored` one as a spreadsheet saves a cell that nobody has edited.

    It may be cut to six or more digits, be in another case as TRUE is, or be the same date in another form. Earlier
    releases also stored some numbers as text, such as "55%" and "1.200".
    """
    if isinstance(given, float | int) and isinstance(stored, float):
        return any(float(f"{stored:.{n}g}") == given for n in range(SURE_DIGITS, 18))
    if isinstance(given, float) and isinstance(stored, str):
        return given in readings(stored)
    one, other = _DATE.fullmatch(str(given)), _DATE.fullmatch(str(stored))
    if one and other:
        is_same_form = (one[2], len(one[1]) == 4) == (other[2], len(other[1]) == 4)
        return _date_parts(one, in_order=is_same_form) == _date_parts(other, in_order=is_same_form)
    return isinstance(given, bool) | isinstance(stored, bool) and str(given).casefold() == str(stored).casefold()


def _date_parts(date: re.Match[str], *, in_order: bool) -> tuple[list[int], list[int]]:
    """Return the numbers of a date and of its time of day. Between two forms, the order of a date's numbers is lost."""
    day, time = [int(date[i]) % 100 for i in (1, 3, 4)], [int(date[i] or 0) for i in (5, 6, 7)]
    return (day, time) if in_order else (sorted(day), time[:2])


def _half(unit: float, number: float) -> float:
    """Return half a unit, with room for the error of a float of the `number`'s size."""
    return 0.5 * unit + 1e-14 * abs(number)


class Precision:
    """The digits with which a table writes each column.

    A cell that shows fewer digits than is usual in its column has only dropped its zeros: among 12.3 and 45.6, the cell
    41 means 41.0, and is no rounding of 41.3.
    """

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.usual: dict[str, tuple[int, int]] = {}

    def tolerance(self, name: str, given: float) -> float:
        """Return how far the true value may be from a number of the column `name`."""
        if not math.isfinite(given):
            return 0.0
        if name not in self.usual:
            sample = self.rows[:: len(self.rows) // 500 + 1]
            cells = (number_in(row.cells.get(name)) for row in sample)
            decimals, significant = zip(*[digits(c) for c in cells if math.isfinite(c)] or [digits(given)], strict=True)
            self.usual[name] = max(median_high(decimals), 0), max(median_high(significant), _LEAST_DIGITS)
        usual_decimals, usual_significant = self.usual[name]
        own_decimals, own_significant = digits(given)
        # The column was cut either to a number of decimals, or to a number of significant digits.
        kept = max(own_decimals, min(usual_decimals, own_decimals + usual_significant - own_significant))
        return _half(10.0 ** -(kept if given else usual_decimals), given)

    def is_cut(self, name: str, given: Value, stored: Value) -> bool:
        """Tell whether a value is a shorter form of the `stored` number, with the digits of the column `name`."""
        if not (isinstance(given, float | int) and isinstance(stored, float)):
            return False
        return 0 < abs(given - stored) <= self.tolerance(name, given)


def rounded_repeats(
    rows: Sequence[Reading], stored: Sequence[Reading], precision: Precision, translator: Translator
) -> tuple[dict[int, int], dict[int, int]]:
    """Return what `matching.repeats` does, for rows that show the stored values with fewer digits or in another form.

    The second dict has the rows that do so only in the variables and the asked outputs, and differ in a further column.
    """
    asked, taken = translator.asked_outputs, set()

    def agrees(row: Reading, old: Reading, *, in_all: bool) -> bool:
        shared = row.outputs.keys() & old.outputs.keys()
        further = [(name, row.outputs[name], old.outputs[name]) for name in shared.difference(asked) if in_all]
        return (
            (bool(shared.intersection(asked)) or (in_all and row.outputs.keys().isdisjoint(asked)))
            and may_repeat(row, *old.shape, asked)
            and all(is_same(a, b) or is_rewritten(a, b) or precision.is_cut(name, a, b) for name, a, b in further)
        )

    found: dict[bool, dict[int, int]] = {True: {}, False: {}}
    places = dict(candidates(rows, stored, precision, translator, asked))
    for in_all, matches in found.items():
        for i in (i for i in places if i not in found[True]):
            free = islice((j for j in map(int, places[i]()) if j not in taken), _MOST_CANDIDATES)
            if (j := next((j for j in free if agrees(rows[i], stored[j], in_all=in_all)), None)) is not None:
                matches[i] = j
                taken.add(j)
    return found[True], found[False]


def candidates(
    rows: Sequence[Reading], stored: Sequence[Reading], precision: Precision, translator: Translator, outputs: list[str]
) -> Iterator[tuple[int, Callable[[], np.ndarray]]]:
    """Yield a row's index, with a function that finds the `stored` readings of which the row may be a rounding.

    Only the variables and the `outputs` are compared.
    """
    if not (rows and stored):
        return
    variables = translator.description.variables
    codes: dict[Hashable, int] = {}  # Each option is compared as a number of its own.

    def numbers(reading: Reading) -> list[object]:
        design = [
            codes.setdefault(cell, len(codes)) if v.options else cell
            for v, cell in zip(variables, reading.design, strict=True)
        ]
        return [*design, *(reading.outputs.get(name, math.nan) for name in outputs)]

    given, known = (np.array(list(map(numbers, readings)), dtype=float) for readings in (rows, stored))
    tolerance = np.zeros_like(given)
    for k, name in enumerate([v.name if v.kind in ("real", "log") else None for v in variables] + [*outputs]):
        if name is not None:
            tolerance[:, k] = [precision.tolerance(name, value) for value in given[:, k].tolist()]
    low, high = given - tolerance, given + tolerance

    def windows(k: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Sort the stored readings by column `k`, and return that order with the part of it that fits each row."""
        order, is_blank = np.argsort(known[:, k], kind="stable"), np.isnan(given[:, k]) | np.isnan(known[:, k]).any()
        starts, ends = (
            np.searchsorted(known[order, k], low[:, k]),
            np.searchsorted(known[order, k], high[:, k], "right"),
        )
        return order, np.where(is_blank, 0, starts), np.where(is_blank, len(known), ends)

    order, starts, ends = min(map(windows, range(given.shape[1])), key=lambda found: (found[2] - found[1]).sum())
    known = known[order]

    def fitting(i: int) -> np.ndarray:
        near = known[starts[i] : ends[i]]
        return order[starts[i] : ends[i]][~((near < low[i]) | (near > high[i])).any(axis=1)]

    yield from ((i, partial(fitting, i)) for i in np.flatnonzero(ends > starts).tolist())


def n_telling_digits(row: Reading, stored: Reading) -> int:
    """Count the significant digits of the row's numbers that are shorter than the `stored` ones."""
    shared = [(value, stored.outputs[name]) for name, value in row.outputs.items() if name in stored.outputs]
    pairs = [*zip(row.design, stored.design, strict=True), *shared]
    return sum(digits(one)[1] for one, other in pairs if isinstance(one, float) and one != other)
