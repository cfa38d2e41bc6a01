"""Reading one cell of a table: as a variable, as a number, or as a further output."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..._base.evaluation import VOID, Cell
from ..._base.geometry.space import place_of
from ..._base.values import Value, number_in, number_or_truth, parsed
from ..._base.words import folded, listed, printable, suggestion
from ..._named.description import Variable

_BLANK = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "\u2013", "\u2014"}
_TYPED_DIGITS = 5
_FAILED = {"failed", "fail", "error"}
_BEYOND_A_LIMIT = re.compile(r"[<>≤≥].*|n\.? ?[dq]\.?|b\.?d\.?l\.?|lo[dq]|trace|not detected|below .*", re.IGNORECASE)


@dataclass(frozen=True)
class Unreadable:
    """A workbook's cell that has no value to give, with the `cause`."""

    cause: str


def is_blank(cell: object) -> bool:
    """Whether a cell that should hold a number says that there is none."""
    return cell is None or (isinstance(cell, str | float | np.floating) and str(cell).strip().casefold() in _BLANK)


def says_failed(cell: object) -> bool:
    return str(cell).strip().casefold() in _FAILED


def says_void(cell: object) -> bool:
    return isinstance(cell, str) and cell.strip().casefold() == VOID


def number(cell: object, mark: str, title: str = "") -> float:
    """Read a cell of the column `title` as a number with the decimal `mark`, or raise a ValueError with advice."""
    if isinstance(cell, Real | np.bool_):
        return float(cell)
    if isinstance(cell, Unreadable):
        raise ValueError(cell.cause)
    text = str(cell).strip()
    if (found := number_or_truth(text, mark)) is not None:
        return found
    if (percent := _percentage(text, mark)) is not None:
        if "%" in title:
            return percent
        raise ValueError(f"{text!r} may mean {percent:g} or {percent / 100:g}. Write the one that you mean, without %")
    if _BEYOND_A_LIMIT.fullmatch(text):
        raise ValueError(
            f"{text!r} is not a number. Write the number that should stand for it, such as the limit of detection or "
            "0, or leave the cell blank if nothing was measured"
        )
    has_other_mark = parsed(text.removesuffix("%"), "," if mark == "." else ".") is not None
    raise ValueError(f"{text!r} is not a number" + (f" with the decimal mark {mark!r}" if has_other_mark else ""))


def _percentage(text: str, mark: str) -> float | None:
    return parsed(text[:-1], mark) if text.endswith("%") else None


def readings(text: str) -> tuple[float | None, float | None]:
    """Return the number that a text or a percentage is with a decimal point, and the one it is with a decimal comma."""
    text = text.strip().removesuffix("%")
    return parsed(text, "."), parsed(text, ",")


def is_ambiguous(text: str) -> bool:
    """Whether a text such as "1,500" is another number under each decimal mark."""
    if not re.search(r"\d[.,]\d{3}", text):
        return False
    with_point, with_comma = readings(text)
    return None not in (with_point, with_comma) and with_point != with_comma


def shown_mark(texts: Iterable[str]) -> str | None:
    """Return the decimal mark that most texts need in order to be numbers, or None if none needs a certain mark."""
    pairs = [readings(text) for text in texts if "." in text or "," in text]
    points, commas = (sum(pair[side] is not None and pair[1 - side] is None for pair in pairs) for side in (0, 1))
    return "," if commas > points else "." if points else None


def variable(cell: object, variable: Variable, mark: str) -> float | None:
    """Read a cell that is none of a variable's options. A blank cell gives None, and a bad one raises a ValueError."""
    if is_blank(cell):
        return None
    if (labels := variable.options) and not isinstance(cell, Unreadable):
        raise ValueError(f"{cell!r} is not an option{suggestion(cell, labels) or f'; they are {listed(labels, 20)}'}")
    if need := variable.unmet_need(value := number(cell, mark, variable.name)):
        raise ValueError(f"{cell!r} is not {need}")
    return value


def option(cell: object, labels: list[Cell], options: list[Any], mark: str) -> Cell | None:
    """Return the label of the one option that the cell stands for, or None if there is none.

    An exact match is preferred. Otherwise the case and the spacing may differ, and a spreadsheet may have turned "007"
    into 7.
    """
    for exact in (cell, cell.removeprefix("'") if isinstance(cell, str) else cell):
        if (place := place_of(exact, options)) >= 0:
            return labels[place]
    if cell is None:
        return None
    found = float(cell) if isinstance(cell, Real) else parsed(str(cell), mark)
    alike = [label for label in labels if _on_one_line(label) == _on_one_line(cell)]
    alike = alike or [label for label in labels if found is not None and math.isclose(number_in(label), found)]
    return alike[0] if len(alike) == 1 else None


def _on_one_line(label: object) -> str:
    """Fold a label. Reports of earlier releases wrote " | " in place of a line break."""
    return folded(printable(str(label)).replace("|", " "))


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
    is_a_word = (
        says_failed(cell)
        or says_void(cell)
        or bool(_BEYOND_A_LIMIT.fullmatch(cell))
        or number_or_truth(cell, ".") is not None
    )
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


def settled(text: str, title: str, mark: str | None) -> float | None:
    """Return the number for a further column's text that could not be read later without its column, or else None.

    Such are "55%" under a `title` with %, and "1.200" in a column whose decimal `mark` is known.
    """
    if "%" in title and text.endswith("%"):
        return _percentage(text, mark or ".")
    return parsed(text, mark) if mark and is_ambiguous(text) else None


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
