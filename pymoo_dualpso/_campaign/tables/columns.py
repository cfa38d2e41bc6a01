"""Finding a problem's columns in a table, and working out how the table writes its numbers."""

import re
import warnings
from dataclasses import replace

from ..._base.values import Value, parsed, storable
from ..._base.words import closest, folded, listed, unused
from ..._named.question import free_name
from .cells import further_outputs, is_blank, unguarded
from .table import Table


def places_of(table: Table, names: list[str]) -> dict[str, int]:
    """Return the index of the column for each of the `names` that the table has.

    An exact title is preferred, and otherwise case and spacing are ignored.
    """
    header = table.header
    places: dict[str, int] = {}
    for name in names:
        found = [i for i, title in enumerate(header) if title == name]
        found = found or [i for i, title in enumerate(header) if folded(title) == folded(name) and title not in names]
        if len(found) > 1 or (found and found[0] in places.values()):
            raise ValueError(
                f"{table.name} has no single column for {name!r}: it has {listed(header[i] for i in found)}"
            )
        places |= {name: found[0]} if found else {}
    return places


def require(table: Table, places: dict[str, int], needed: list[str], wanted: list[str]) -> None:
    """Raise a ValueError if a `needed` column is missing, or if the title of a `wanted` column looks misspelt."""
    unknown = [title for i, title in enumerate(table.header) if title and i not in places.values()]
    for name in (name for name in needed + wanted if name not in places):
        longer = [title for title in unknown if folded(title).startswith(folded(name) + " ")]
        similar = closest(name, unknown, cutoff=0.8) or closest(name, longer, cutoff=0)
        if name in needed or similar:
            hint = f". Its columns are {listed(map(repr, table.header), 20) or 'missing'}."
            hint = _rename(similar) if similar else hint
            raise ValueError(f"{table.name} has no column {name!r}{hint}{table.encoding_hint}")


def refuse_bare_titles(table: Table, places: dict[str, int], names: list[str]) -> None:
    """Raise a ValueError if one of the `names` has no column, but a column has that name without its unit."""
    for name in (name for name in names if name not in places):
        if title := _bare_title(name, table, places):
            raise ValueError(f"{table.name} has no column {name!r}{_rename(title)}")


def _rename(title: object) -> str:
    return f". If the column {title!r} holds it, rename that column."


def _bare_title(name: str, table: Table, places: dict[str, int]) -> str | None:
    """Return the title of an unused column that is the `name` without its unit, as "a" is for "a (kg)"."""
    unknown = {folded(title): title for i, title in enumerate(table.header) if i not in places.values()}
    return unknown.get(folded(re.split(r"[(\[/,]", name)[0]))


def warn_of_missing(table: Table, places: dict[str, int], outputs: list[str], *, only_if_similar: bool) -> None:
    """Warn of each output without a column, and point to a column that has the output's name without its unit."""
    for name in (name for name in outputs if name not in places):
        if not (bare := _bare_title(name, table, places)) and only_if_similar:
            continue
        advice = f" If the column {bare!r} holds it, rename that column and record the rows again." if bare else ""
        warnings.warn(
            f"{table.name} has no column {name!r}. A row stays off the front until that output is recorded.{advice}",
            stacklevel=4,
        )


def rectangular(table: Table) -> Table:
    """Give each row as many cells as the header has. Raise a ValueError if a cell beyond the header is not blank."""
    width = len(table.header)
    for place, cells in table.rows:
        if not all(map(is_blank, cells[width:])):
            raise ValueError(f"{table.name}, {place} has {len(cells)} cells, and the header {width}")
    return replace(table, rows=[(place, (cells + [None] * width)[:width]) for place, cells in table.rows])


def further_columns(table: Table, places: dict[str, int], mark: str) -> dict[str, list[Value]]:
    """Read the columns that the problem does not ask for, each under a name of its own."""
    columns: dict[str, list[Value]] = {}
    for i, title in enumerate(table.header):
        cells = [row[i] for _, row in table.rows]
        is_index = i == 0 and not title and all(str(cell).isdecimal() for cell in cells)  # As pandas writes it.
        if i in places.values() or is_index:
            continue
        name = unguarded(title) or f"column {i + 1}"
        if name in columns or name in places or free_name(name) != name:
            name = unused(f"{name}_", {*columns, *places, *table.header})
        is_file = table.delimiter is not None
        columns[name] = further_outputs([cell or "" for cell in cells], mark) if is_file else list(map(storable, cells))
    return columns


def decimal_mark(table: Table, columns: list[int]) -> str:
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
