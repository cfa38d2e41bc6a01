"""Reading one cell of a table: as a variable, as a number, or as a further output."""

import math
import re
from collections.abc import Iterable
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..._base.evaluation import VOID, Cell
from ..._base.geometry.space import place_of
from ..._base.values import Value, number_in, number_or_truth, parsed
from ..._base.words import folded, listed, suggestion
from ..._named.description import Variable

_BLANK = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "\u2013", "\u2014"}
_TYPED_DIGITS = 5
_FAILED = {"failed", "fail", "error"}


def is_blank(cell: object) -> bool:
    """Whether a cell that should hold a number says that there is none."""
    return cell is None or (isinstance(cell, str | float | np.floating) and str(cell).strip().casefold() in _BLANK)


def says_failed(cell: object) -> bool:
    return str(cell).casefold() in _FAILED


def says_void(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() == VOID


def number(cell: object, mark: str) -> float:
    """Read a cell as a number with the decimal `mark`, or raise a ValueError."""
    if isinstance(cell, Real | np.bool_):
        return float(cell)
    found = number_or_truth(str(cell), mark)
    if found is None:
        has_a_mark = re.search(r"\d[.,]\d", str(cell))
        raise ValueError(f"{cell!r} is not a number" + (f" with the decimal mark {mark!r}" if has_a_mark else ""))
    return found


def variable(cell: object, variable: Variable, mark: str) -> float | None:
    """Read a cell that is none of a variable's options. A blank cell gives None, and a bad one raises a ValueError."""
    if is_blank(cell):
        return None
    if labels := variable.options:
        raise ValueError(f"{cell!r} is not an option{suggestion(cell, labels) or f'; they are {listed(labels, 20)}'}")
    if need := variable.unmet_need(value := number(cell, mark)):
        raise ValueError(f"{cell!r} is not {need}")
    return value


def option(cell: object, labels: list[Cell], options: list[Any], mark: str) -> Cell | None:
    """Return the label of the one option that the cell stands for, or None if there is none.

    An exact match is preferred. Otherwise the case may differ, and a spreadsheet may have turned "007" into 7.
    """
    for exact in (cell, cell.removeprefix("'") if isinstance(cell, str) else cell):
        if (place := place_of(exact, options)) >= 0:
            return labels[place]
    if cell is None:
        return None
    found = float(cell) if isinstance(cell, Real) else parsed(str(cell), mark)
    alike = [label for label in labels if folded(label) == folded(cell)]
    alike = alike or [label for label in labels if found is not None and math.isclose(number_in(label), found)]
    return alike[0] if len(alike) == 1 else None


def looks_typed(value: float) -> bool:
    """Whether a number has so few digits that a person may have typed it. Our designs and estimates have more."""
    return float(f"{value:.{_TYPED_DIGITS}g}") == value


def evaluation_number(cell: object) -> int | None:
    """Read a cell as the number of an evaluation, which a spreadsheet may have written as 17.0, or return None."""
    found = re.fullmatch(r"(\d{1,15})([.,]0*)?", str(cell).strip())
    return int(found[1]) if found else None


def could_be_a_unit(cell: object) -> bool:
    """Whether a cell is blank, or holds a text such as "kg" or "1/s" that is no attempt at a value."""
    if is_blank(cell) or not isinstance(cell, str):
        return is_blank(cell)
    is_a_word = says_failed(cell) or says_void(cell) or number_or_truth(cell, ".") is not None
    return is_bracketed(cell) or not (is_a_word or re.match(r"\W*(?!1 ?/|10 ?\^|0-100?0?$)\d", cell))


def is_bracketed(cell: object) -> bool:
    """Whether a cell is a text in brackets with no plain number inside, such as "[kg]" or "(10^3 Pa)"."""
    return isinstance(cell, str) and bool(re.fullmatch(r"[(\[].*[)\]]", cell)) and parsed(cell[1:-1], ".") is None


def further_outputs(texts: list[str], mark: str) -> list[Value]:
    """Read the cells of a CSV column that the problem does not ask for, given the table's decimal `mark`.

    A cell becomes a number if the number keeps all that the text says, so "007", "12E3" and "1.10" stay text. But
    "12.50" becomes a number in a column that also holds "13.25", because the zero only pads the value to the column's
    two decimals. A number with grouped digits, such as "1,500" under the mark ".", stays text.
    """
    widths = _decimals_in_use(texts, mark)
    return [_further_output(text, mark, widths) if text else None for text in texts]


def unguarded(text: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running a text as a formula."""
    return text[1:] if re.match(r"'\s*[-=+@]", text) else text


def _decimals_in_use(texts: Iterable[str], mark: str) -> set[int]:
    """Return the set of the counts of decimal places in the texts, skipping texts that end in a zero."""
    matches = (re.fullmatch(rf"-?\d+{re.escape(mark)}(\d*[1-9])", text) for text in texts)
    return {len(match[1]) for match in matches if match}


def _further_output(text: str, mark: str, widths: set[int]) -> Value:
    if re.fullmatch(r"0|-?[1-9][0-9]{0,299}", text):
        return int(text)
    found = parsed(text, mark)
    if found is None:
        return unguarded(text)
    plain = text.replace(mark, ".")
    if plain == repr(found) or any(plain == f"{found:.{width}f}" for width in widths):
        return found
    is_scientific = re.fullmatch(r"-?[0-9](\.[0-9]+[eE][-+]?|[eE][-+])[0-9]{1,3}", plain)
    if is_scientific and Decimal(plain) == Decimal(f"{found:.{len(Decimal(plain).as_tuple().digits) - 1}e}"):
        return found
    return unguarded(text)
