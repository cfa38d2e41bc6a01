"""Converting a table's cells to a problem's variables and outputs."""

from dataclasses import dataclass, replace
from typing import Any

from .._journal.description import Cell
from .._journal.entries import DECIMAL_COMMA
from .._journal.translator import Translator
from .._journal.values import Value, number_in, parsed, storable
from .._named.question import free_name
from .._words import folded, listed, suggestion
from .cells import further_outputs, is_blank, number, says_failed, unguarded, variable
from .exports import Fate, without_bookkeeping
from .tables import Table, table_of, warn_of_guess


@dataclass(frozen=True)
class Row:
    """One row of results.

    `cells` holds the variables in the form that a journal stores. `outputs` holds the outputs that have a value, and
    `failed` names the outputs that the row marks as failed. Only a row from a report's table has a `fate`.
    """

    cells: list[Cell]
    outputs: dict[str, Value]
    failed: frozenset[str]
    fate: Fate | None = None


def rows_of(
    source: Any,
    translator: Translator,
    encoding: str | None = None,
    decimal: str | None = None,
    *,
    needs_outputs: bool = True,
) -> list[Row]:
    """Read all rows of a CSV file, a DataFrame or dicts. A bad cell raises a ValueError with its line and column."""
    if decimal not in (None, ".", ","):
        raise ValueError(f'decimal must be "." or ",", got {decimal!r}')
    description, asked = translator.description, translator.asked_outputs
    table, fates = without_bookkeeping(table_of(source, description.names + asked, encoding))
    if not table.rows and table.delimiter is None:
        return []
    places = _places(table, description.names, asked, needs_outputs=needs_outputs)
    table = _rectangular(table)
    numeric = [
        places[spec["name"]]
        for spec in description.variables
        if not any(isinstance(option, str) for option in spec.get("options", ()))
    ]
    mark = decimal or _decimal_mark(table, numeric + [places[name] for name in asked if name in places])
    further = _further_columns(table, places, mark)
    options = [known for *_, known in translator.space.variables] or [[]] * len(description.variables)

    rows = []
    for i, (place, cells) in enumerate(table.rows):
        column, variables = 0, []
        outputs = {name: values[i] for name, values in further.items() if values[i] is not None}
        if mark == "," and any(number_in(value, mark) != number_in(value) for value in _numeric_texts(outputs)):
            outputs[DECIMAL_COMMA] = True
        given = {name: places[name] for name in asked if name in places and not is_blank(cells[places[name]])}
        failed = frozenset(name for name in given if says_failed(cells[given[name]]))
        try:
            for spec, known in zip(description.variables, options, strict=True):
                variables.append(variable(cells[column := places[spec["name"]]], spec, known, mark))
            for name in (name for name in given if name not in failed):
                try:
                    outputs[name] = number(cells[column := given[name]], mark)
                except ValueError:
                    if not failed:  # Beside a failure, a cell may well hold a remark.
                        raise
                    outputs[f"{name} (remark)"] = str(cells[column])
        except ValueError as error:
            hint = " If letters look wrong, pass encoding=." * table.is_guessed
            raise ValueError(f"{table.name}, {place}, column {table.header[column]!r}: {error}{hint}") from None
        rows.append(Row(variables, outputs, failed, fates[i] if fates else None))
    texts = [value for row in rows for value in row.outputs.values() if isinstance(value, str)]
    warn_of_guess(table, [*further, *texts])
    return rows


def _numeric_texts(outputs: dict[str, Value]) -> list[str]:
    """Return the outputs that are kept as text, although they are numbers if the decimal mark is a comma."""
    return [value for value in outputs.values() if isinstance(value, str) and parsed(value, ",") is not None]


def _rectangular(table: Table) -> Table:
    """Give each row as many cells as the header has. Raise a ValueError if a cell beyond the header is not blank."""
    width = len(table.header)
    for place, cells in table.rows:
        if not all(map(is_blank, cells[width:])):
            raise ValueError(f"{table.name}, {place} has {len(cells)} cells, and the header {width}")
    return replace(table, rows=[(place, (cells + [None] * width)[:width]) for place, cells in table.rows])


def _further_columns(table: Table, places: dict[str, int], mark: str) -> dict[str, list[Value]]:
    """Read the columns that the problem does not ask for, each under a name of its own."""
    columns: dict[str, list[Value]] = {}
    for i, title in enumerate(table.header):
        cells = [row[i] for _, row in table.rows]
        is_index = i == 0 and not title and all(str(cell).isdecimal() for cell in cells)  # As pandas writes it.
        if i in places.values() or is_index:
            continue
        name = free_name(unguarded(title) or f"column {i + 1}")
        while name in columns or name in places:
            name += "_"
        is_file = table.delimiter is not None
        columns[name] = further_outputs([cell or "" for cell in cells], mark) if is_file else list(map(storable, cells))
    return columns


def _places(table: Table, variables: list[str], outputs: list[str], *, needs_outputs: bool) -> dict[str, int]:
    """Return the index of the column for each variable, and for each output that the table has.

    An exact title is preferred, and otherwise case and spacing are ignored. A missing variable raises a ValueError.
    With `needs_outputs`, so does a table that has none of the outputs, or a title that looks like a misspelt output.
    """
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
    """Return the decimal mark that fits the numbers in these `columns` best.

    If a number such as "1,500" has another value under each mark, and the table does not settle which mark is meant, a
    ValueError asks the user to say.
    """
    texts = [
        (place, i, cells[i])
        for place, cells in table.rows
        for i in columns
        if i < len(cells) and isinstance(cells[i], str)
    ]
    readings = [(parsed(text, "."), parsed(text, ",")) for *_, text in texts]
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
