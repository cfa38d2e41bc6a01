"""Outputs as an evaluation's record holds them: numbers, text, and lists and dicts of these, with None for NaN."""

import math
import re
import sys
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import fields, is_dataclass
from numbers import Real
from typing import Any

import numpy as np

Value = None | bool | int | float | str | list["Value"] | dict[str, "Value"]

_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_SPACES = "[ '\u00a0\u202f\u2019]"  # The spaces and apostrophes that may separate groups of three digits.


def storable(output: object) -> Value:
    """Convert an output to a value that JSON can hold. An object of any other kind, such as a date, becomes text."""
    if isinstance(output, np.floating):
        output = float(output)
    if isinstance(output, np.ndarray | np.generic) and output.dtype.kind in "mM":  # Times would turn into integers.
        output = output.astype(str)
    if isinstance(output, np.ma.MaskedArray):
        output = output.tolist()  # A masked value becomes None.
    if is_dataclass(output) and not isinstance(output, type):
        output = {field.name: getattr(output, field.name) for field in fields(output)}
    if _has_labels(output):
        output = output.to_dict()  # type: ignore[attr-defined]
    if hasattr(output, "__array__"):
        with suppress(TypeError, ValueError, RuntimeError):
            output = np.asarray(output).tolist()
    if isinstance(output, float):
        return None if math.isnan(output) else float(output)
    if output is None or type(output) in (bool, int, str):
        return output  # type: ignore[return-value]
    if isinstance(output, Mapping):
        return {str(key): storable(item) for key, item in output.items()}
    if isinstance(output, list | tuple):
        return [storable(item) for item in output]
    with np.printoptions(threshold=sys.maxsize):  # NumPy would leave out the middle of a long array.
        return int(output) if isinstance(output, int) else str(output)


def _has_labels(output: Any) -> bool:
    """Whether an output is a pandas DataFrame, or a Series whose index says more than the order of its values."""
    is_pandas = hasattr(output, "to_dict") and hasattr(output, "index") and hasattr(output, "ndim")
    return is_pandas and (output.ndim > 1 or list(output.index) != list(range(len(output))))


def restored(value: Value) -> object:
    """Convert a stored value to what an individual holds.

    None becomes NaN. A list becomes an array, unless the conversion would change one of its items.
    """
    if value is None or isinstance(value, float):
        return np.float64(math.nan if value is None else value)
    if isinstance(value, list):
        with suppress(ValueError):  # The list is ragged.
            items = np.array(value, dtype=object)
            kinds = set(map(type, items.flat))
            if kinds in ({bool}, {int}, {str}):
                return np.array(value)
            if kinds <= {float, type(None)}:
                return items.astype(float)
            if kinds <= {int, float, type(None)} and all(abs(item or 0) <= 2**53 for item in items.flat):
                return items.astype(float)
    return value


def without_nan(numbers: Iterable[float]) -> list[float | None]:
    """Return the numbers with None in place of each NaN."""
    return [None if math.isnan(number) else number for number in numbers]


def number_in(value: Value, mark: str | None = None) -> float:
    """Read a stored value as a number, or return NaN.

    Text is parsed too, because a later question may ask for an output that was stored as text. The decimal `mark`
    matters only for a text that can be read both ways. With the mark ",", the text "1,500" is 1.5 and "1.500" is 1500.
    Otherwise "1,500" gives NaN, and "1.500" is 1.5.
    """
    if isinstance(value, list) and len(value) == 1:
        return number_in(value[0])
    if not isinstance(value, str):
        return float(value) if isinstance(value, Real) else math.nan
    with_point, with_comma = number_or_truth(value, "."), parsed(value, ",")
    if with_point is None or (mark == "," and with_comma is not None):
        return math.nan if with_comma is None else with_comma
    return math.nan if "," in value and with_comma is not None else with_point  # "1,500" may be 1.5 or 1500.


def number_or_truth(text: str, mark: str) -> float | None:
    """Read a text as `parsed` does, and words such as "yes" and "false" as 1 and 0."""
    return _TRUTH.get(text.casefold(), parsed(text, mark))


def parsed(text: str, mark: str) -> float | None:
    """Read a number that is written with the decimal `mark` and perhaps with grouped digits, or return None."""
    text = text.strip().replace("\u2212", "-").lstrip("'")
    group = f"(?:{_SPACES}|{re.escape(',' if mark == '.' else '.')})"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*)"
    number = rf"(?=\D?\d){whole}(?:{re.escape(mark)}\d*)?(?:[ed][-+]?\d+)?"
    if not re.fullmatch(rf"[-+]?(?:{number}|inf|infinity)", text, re.I):
        return None
    try:
        return float(re.sub("[dD]", "e", re.sub(group, "", text).replace(mark, ".")))
    except ValueError:
        return None
