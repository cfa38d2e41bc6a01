"""Finding a problem's columns in a table, and working out how the table writes its numbers."""

import re
from dataclasses import replace

from ..._base.values import Value, storable
from ..._base.words import closest, folded, listed, unused, warn
from ..._named.question import free_name
from .cells import Unreadable, further_outputs, is_ambiguous, is_blank, readings, settled, shown_mark, unguarded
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
        warn(f"{table.name} has no column {name!r}. A row stays off the front until that output is recorded.{advice}")


def rectangular(table: Table) -> Table:
    """Give each row as many cells as the header has. Raise a ValueError if a cell beyond the header is not blank.

    In a workbook such a cell cannot come from a stray separator, so it belongs to a column without a title.
    """
    width = len(table.header)
    if table.is_file and not table.delimiter:
        width = max([width, *(i + 1 for _, cells in table.rows for i, cell in enumerate(cells) if cell is not None)])
        table = replace(table, header=table.header + [""] * (width - len(table.header)))
    for place, cells in table.rows:
        if not all(map(is_blank, cells[width:])):
            raise ValueError(f"{table.name}, {place} has {len(cells)} cells, and the header {width}")
    return replace(table, rows=[(place, (cells + [None] * width)[:width]) for place, cells in table.rows])


def further_columns(
    table: Table, places: dict[str, int], mark: str | None, decimal: str | None
) -> dict[str, list[Value]]:
    """Read the columns that the problem does not ask for, each under a name of its own.

    The problem's columns have shown the decimal `mark`, and `decimal` is the one that the user has given.
    """
    columns: dict[str, list[Value]] = {}
    for i, title in enumerate(table.header):
        cells = [row[i] for _, row in table.rows]
        is_index = i == 0 and not title and all(str(cell).isdecimal() for cell in cells)  # As pandas writes it.
        if i in places.values() or is_index:
            continue
        name = unguarded(title) or f"column {i + 1}"
        if name in columns or name in places or free_name(name) != name:
            name = unused(f"{name}_", {*columns, *places, *table.header})
        own_mark = decimal or shown_mark(cell for cell in cells if isinstance(cell, str))
        if table.delimiter == ";" and not (own_mark or mark):
            _refuse_ambiguous(table, [i], None)
        if table.delimiter:
            values = further_outputs([cell or "" for cell in cells], mark or ".")
        else:
            values = [None if isinstance(cell, Unreadable) else storable(cell) for cell in cells]
        numbers = (settled(cell, title, own_mark) if isinstance(cell, str) else None for cell in cells)
        columns[name] = [value if number is None else number for value, number in zip(values, numbers, strict=True)]
    return columns


def decimal_mark(table: Table, columns: list[int]) -> str | None:
    """Return the decimal mark that the numbers in these `columns` show, or None if they show none.

    If a number such as "1,500" has another value under each mark, and the table does not settle which mark is meant, a
    ValueError asks the user to say.
    """
    mark = shown_mark(cells[i] for _, cells in table.rows for i in columns if isinstance(cells[i], str))
    if mark != ",":
        _refuse_ambiguous(table, columns, mark)
    return mark


def _refuse_ambiguous(table: Table, columns: list[int], mark: str | None) -> None:
    for place, i, text in ((place, i, cells[i]) for place, cells in table.rows for i in columns):
        is_doubtful = isinstance(text, str) and ("," in text) + (table.delimiter == ";") + (mark is None) >= 2
        if is_doubtful and is_ambiguous(text):
            with_point, with_comma = readings(text)
            raise ValueError(
                f"{table.name}, {place}, column {table.header[i]!r}: {text!r} may be {with_point:g} or {with_comma:g}. "
                'Pass decimal="." or decimal=","'
            )
