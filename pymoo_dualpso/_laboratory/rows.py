"""From a table's cells to a problem's variables and outputs."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from .._geometry.space import place_of
from .._journal.description import Cell
from .._journal.translator import Translator
from .._named.question import free_name
from .._words import folded, listed, suggestion
from .tables import Table, table_of, warn_of_guess

_BLANK = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-", "\u2013", "\u2014"}
_FAILED = {"failed", "fail", "error"}
_TRUTH = {"true": 1.0, "yes": 1.0, "false": 0.0, "no": 0.0}
_SPACES = "[ '\u00a0\u202f\u2019]"  # They may group digits.


@dataclass(frozen=True)
class Row:
    """The variables as a journal's `cells`, and the outputs that are not blank."""

    cells: list[Cell]
    outputs: dict[str, Any]
    has_failed: bool


def rows_of(
    source: Any,
    translator: Translator,
    encoding: str | None = None,
    decimal: str | None = None,
    *,
    needs_outputs: bool = True,
) -> list[Row]:
    """All rows of the source. The first bad one is refused, by its line and column."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
    description = translator.description
    asked = getattr(translator.problem, "simulated_outputs", description.outputs)
    table = table_of(source, description.names + asked, encoding)
    if not table.rows and table.delimiter is None:
        return []
    places = _places(table, description.names, asked, needs_outputs=needs_outputs)
    numeric = [
        places[spec["name"]]
        for spec in description.variables
        if not any(isinstance(o, str) for o in spec.get("options", ()))
    ]
    mark = decimal or _decimal_mark(table, numeric + [places[name] for name in asked if name in places])
    others = {free_name(name): i for i, name in enumerate(table.header) if name and i not in places.values()}
    options = [known for *_, known in translator.space.variables] or [[]] * len(description.variables)

    rows = []
    for place, cells in table.rows:
        if any(not _is_blank(cell) for cell in cells[len(table.header) :]):
            raise ValueError(f"{table.name}, {place} has {len(cells)} cells, and the header {len(table.header)}")
        cells = cells + [None] * (len(table.header) - len(cells))
        column, variables, outputs = 0, [], {}
        try:
            for spec, known in zip(description.variables, options, strict=True):
                variables.append(_variable(cells[column := places[spec["name"]]], spec, known, mark))
            given = {name: places[name] for name in asked if name in places and not _is_blank(cells[places[name]])}
            has_failed = any(str(cells[i]).casefold() in _FAILED for i in given.values())
            for name in () if has_failed else given:
                outputs[name] = _number(cells[column := given[name]], mark)
        except ValueError as error:
            hint = " If letters look wrong, pass encoding=." * table.is_guessed
            raise ValueError(f"{table.name}, {place}, column {table.header[column]!r}: {error}{hint}") from None
        extras = {name: _extra(cells[i], mark) for name, i in others.items() if not _is_blank(cells[i])}
        rows.append(Row(variables, extras | outputs, has_failed))
    warn_of_guess(
        table, [*others, *(value for row in rows for value in row.outputs.values() if isinstance(value, str))]
    )
    return rows


def _places(table: Table, variables: list[str], outputs: list[str], *, needs_outputs: bool) -> dict[str, int]:
    """The column of each name. Case and spacing count only where two names differ in nothing else."""
    header, names = table.header, variables + outputs
    places: dict[str, int] = {}
    for name in names:
        found = [i for i, title in enumerate(header) if title == name]
        found = found or [i for i, title in enumerate(header) if folded(title) == folded(name) and title not in names]
        if len(found) > 1 or (found and found[0] in places.values()):
            raise ValueError(
                f"{table.name} has no single column for {name!r}: it has {listed(header[i] for i in found)}"
            )
        places |= {name: found[0]} if found else {}
    unknown = [title for i, title in enumerate(header) if title and i not in places.values()]
    has_outputs = not (needs_outputs and outputs) or any(name in places for name in outputs)
    for name in (name for name in names if name not in places):
        hint = suggestion(name, unknown, cutoff=0.8) or suggestion(
            name, [t for t in unknown if folded(t).startswith(folded(name) + " ")], cutoff=0
        )
        if name in variables or (needs_outputs and hint) or not has_outputs:
            hint = hint or f"; its columns are {listed(map(repr, header), 20) or 'missing'}"
            raise ValueError(
                f"{table.name} has no column {name!r}{hint}"
                + " If letters look wrong, pass encoding=." * table.is_guessed
            )
    return places


def _decimal_mark(table: Table, columns: list[int]) -> str:
    """The mark under which all numbers can be read. Where both will do, and differ, the user must say."""
    texts = [
        (place, i, cells[i])
        for place, cells in table.rows
        for i in columns
        if i < len(cells) and isinstance(cells[i], str)
    ]
    readings = [(_parsed(text, "."), _parsed(text, ",")) for *_, text in texts]
    votes = [sum(pair[side] is not None and pair[1 - side] is None for pair in readings) for side in (0, 1)]
    if votes[1] > votes[0]:
        return ","
    for (place, i, text), (with_point, with_comma) in zip(texts, readings, strict=True):
        is_doubtful = ("," in text) + (table.delimiter == ";") + (votes[0] == 0) >= 2
        if is_doubtful and None not in (with_point, with_comma) and with_point != with_comma:
            raise ValueError(
                f"{table.name}, {place}, column {table.header[i]!r}: {text!r} may be {with_point:g} or {with_comma:g}. "
                'Pass decimal="." or decimal=","'
            )
    return "."


def _parsed(text: str, mark: str) -> float | None:
    text = text.strip().replace("\u2212", "-").lstrip("'")
    group = f"(?:{_SPACES}|{re.escape(',' if mark == '.' else '.')})"
    whole = rf"(?:[1-9]\d{{0,2}}(?:{group}\d{{3}})+|\d*)"
    if not re.fullmatch(
        rf"[-+]?(?:(?=\D?\d){whole}(?:{re.escape(mark)}\d*)?(?:[ed][-+]?\d+)?|inf|infinity)", text, re.I
    ):
        return None
    try:
        return float(re.sub("[dD]", "e", re.sub(group, "", text).replace(mark, ".")))
    except ValueError:
        return None


def _is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str | float | np.floating) and str(cell).strip().casefold() in _BLANK)


def _number(cell: object, mark: str) -> float:
    if isinstance(cell, Real | np.bool_):
        return float(cell)
    number = _TRUTH.get(str(cell).casefold(), _parsed(str(cell), mark))
    if number is None:
        raise ValueError(
            f"{cell!r} is not a number" + f" with the decimal mark {mark!r}" * bool(re.search(r"\d[.,]\d", str(cell)))
        )
    return number


def _variable(cell: object, spec: dict[str, Any], options: list[Any], mark: str) -> Cell:
    if options:
        labels = spec["options"]
        if (place := place_of(cell, options)) >= 0:
            return labels[place]
        number = float(cell) if isinstance(cell, Real) else _parsed(str(cell), mark)
        is_number = [
            isinstance(label, Real) and number is not None and math.isclose(float(label), number) for label in labels
        ]
        alike = [
            label for label, is_it in zip(labels, is_number, strict=True) if is_it or folded(label) == folded(cell)
        ]
        if len(alike) == 1:
            return alike[0]
        if not _is_blank(cell):
            raise ValueError(
                f"{cell!r} is not an option{suggestion(cell, labels) or f'; they are {listed(labels, 20)}'}"
            )
    if _is_blank(cell):
        raise ValueError("it is blank, and a row needs every variable")
    value = _number(cell, mark)
    needs = {"log": (value > 0, "above 0"), "integer": (value % 1 == 0, "whole"), "binary": (value in (0, 1), "0 or 1")}
    is_valid, need = needs.get(spec["kind"], (True, "")) if math.isfinite(value) else (False, "finite")
    if not is_valid:
        raise ValueError(f"{cell!r} is not {need}")
    return value


def _extra(cell: object, mark: str) -> object:
    """An output that no question names yet: a number if it reads as one, and else text."""
    if isinstance(cell, np.ndarray | list):
        with suppress(TypeError, ValueError):
            return np.asarray(cell, dtype=float).tolist()
    try:
        return _number(cell, mark)
    except ValueError:
        return str(cell)
