"""The tables of a journal's SQLite file. docs/formats.md describes them."""

import json
import math
import re
import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from .connection import APPLICATION_ID, explained
from .description import Description
from .entries import Change, Entry

FORMAT = 3
_WIDTH = 1900  # SQLite allows 2,000 columns. Further values go to the tables evaluations_2, evaluations_3, ...
_FIRST_COLUMNS = ("status", "error", "started", "finished", "asked", "ticket", "extra")
_ATTEMPT_COLUMNS = ("status", "error", "started", "finished", "asked", "ticket", "source", "extra", "cells")
_SINCE_FORMAT_2 = ("number", "source")
# The columns that format 3 has added, each with the value that older rows get.
_SINCE_FORMAT_3 = {"derived": "{}", "earlier": "[]"}
# The columns that hold JSON, each with its field of `Entry`.
_JSON_COLUMNS = {"extra": "measured", "derived": "derived", "earlier": "earlier", "cells": "values"}
_NOT_JSON = re.compile(r'"(?:[^"\\]|\\.)*"|NaN|Infinity')


def read(connection: sqlite3.Connection, path: Path) -> tuple[dict[str, Any], list[Entry]]:
    """Read the settings and all entries, of any format. Both are empty if no campaign has begun in the file."""
    with explained(path), connection:
        connection.execute("BEGIN")
        found, verdict, pages, size = (
            _pragma(connection, name) for name in ("user_version", "quick_check(1)", "page_count", "page_size")
        )
        if found > FORMAT:
            raise ValueError(f"{path} has format {found}, and this release reads up to {FORMAT}: upgrade pymoo-dualpso")
        if verdict != "ok" or path.stat().st_size < pages * size:  # SQLite reads a missing end as zeros.
            raise sqlite3.DatabaseError("its end is missing" if verdict == "ok" else verdict)
        if connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None:
            return {}, []
        try:
            settings = {key: json.loads(value) for key, value in connection.execute("SELECT key, value FROM campaign")}
            entries = _evaluations(connection, Description(**settings["problem"]), found)
            return settings, entries + (_attempts(connection, found) if found > 1 else [])
        except (ValueError, TypeError, KeyError) as error:
            raise sqlite3.DatabaseError(f"{type(error).__name__}: {error}") from error


def create(connection: sqlite3.Connection, description: Description, before: Description | None) -> None:
    """Create empty tables for the evaluations of the problem in `description`.

    `before` is None for a new journal, which also gets all other tables. Otherwise `before` describes the journal's
    previous problem, whose tables of evaluations are dropped first.
    """
    if before is None:
        connection.execute(f"PRAGMA application_id = {APPLICATION_ID}")
        connection.execute(f"PRAGMA user_version = {FORMAT}")
        connection.execute("CREATE TABLE campaign (key TEXT PRIMARY KEY, value TEXT)")
        _create_attempts(connection)
        _add_columns_of_format_3(connection, "attempts")
    else:
        upgrade(connection)
        for table in _tables(before, FORMAT):
            connection.execute(f"DROP TABLE {table}")
    for table, columns in _tables(description, 2).items():
        connection.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {', '.join(columns)})")
    _add_columns_of_format_3(connection, "evaluations")


def upgrade(connection: sqlite3.Connection) -> None:
    """Bring an older journal to the current format. Each format only adds to the one before."""
    found = _pragma(connection, "user_version")
    if found < 2:
        _create_attempts(connection)
        for column in _SINCE_FORMAT_2:
            connection.execute(f"ALTER TABLE evaluations ADD COLUMN {column}")
        extras = connection.execute("SELECT extra, id FROM evaluations").fetchall()  # Format 1 wrote NaN into its JSON.
        update = "UPDATE evaluations SET number = id, source = 'run', extra = ? WHERE id = ?"
        connection.executemany(update, [(_json(json.loads(extra)), number) for extra, number in extras])
    if found < 3:
        _add_columns_of_format_3(connection, "evaluations")
        _add_columns_of_format_3(connection, "attempts")
        connection.execute(f"PRAGMA user_version = {FORMAT}")


def write(connection: sqlite3.Connection, description: Description, changes: Iterable[Change]) -> None:
    """Store changed settings and entries. An entry replaces the stored entry that has the same number."""
    tables = _tables(description, FORMAT)
    for change in changes:
        if isinstance(change, dict):
            connection.executemany("REPLACE INTO campaign VALUES (?, ?)", [(k, _json(v)) for k, v in change.items()])
            continue
        cells = vars(change) | {"ticket": change.origin}
        cells |= {column: _json(getattr(change, name)) for column, name in _JSON_COLUMNS.items()}
        if change.is_evaluation:
            connection.execute("DELETE FROM attempts WHERE number = ?", [change.number])
            cells |= dict(zip(description.columns, change.values, strict=True))
            for table, columns in tables.items():
                _replace(connection, table, ["id", *columns], cells)
        else:
            _replace(connection, "attempts", ["number", *_ATTEMPT_COLUMNS, *_SINCE_FORMAT_3], cells)
            for table in tables if change.id else ():
                connection.execute(f"DELETE FROM {table} WHERE id = ?", [change.id])


def from_json(text: str | bytes) -> Any:
    """Parse JSON that any release has written. NaN becomes None."""
    return json.loads(text, parse_constant=lambda word: {"Infinity": math.inf, "-Infinity": -math.inf}.get(word))


def _create_attempts(connection: sqlite3.Connection) -> None:
    connection.execute(f"CREATE TABLE attempts (number INTEGER PRIMARY KEY, {', '.join(_ATTEMPT_COLUMNS)})")


def _add_columns_of_format_3(connection: sqlite3.Connection, table: str) -> None:
    for column, empty in _SINCE_FORMAT_3.items():
        connection.execute(f"ALTER TABLE {table} ADD COLUMN {column} DEFAULT '{empty}'")


def _evaluations(connection: sqlite3.Connection, description: Description, version: int) -> list[Entry]:
    parts = [_rows(connection, table, ["id", *columns]) for table, columns in _tables(description, version).items()]
    names, entries = description.columns, []
    for rows in zip(*parts, strict=True):
        cells = {column: cell for row in rows for column, cell in row.items()}
        values = [cells.pop(name) for name in names]
        description.check(values)
        entries.append(_entry({"number": cells["id"], "values": values} | cells))  # Format 1 has no numbers.
    return entries


def _attempts(connection: sqlite3.Connection, version: int) -> list[Entry]:
    columns = ["number", *_ATTEMPT_COLUMNS, *(_SINCE_FORMAT_3 if version > 2 else ())]
    return list(map(_entry, _rows(connection, "attempts", columns)))


def _rows(connection: sqlite3.Connection, table: str, columns: list[str]) -> list[dict[str, Any]]:
    """Read the columns of a table, in the order of the first column."""
    rows = connection.execute(f"SELECT {', '.join(columns)} FROM {table} ORDER BY 1")
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _entry(cells: dict[str, Any]) -> Entry:
    parsed = {name: from_json(cells.pop(column)) for column, name in _JSON_COLUMNS.items() if column in cells}
    return Entry(origin=cells.pop("ticket"), **cells, **parsed)


def _replace(connection: sqlite3.Connection, table: str, columns: Iterable[str], cells: dict[str, Any]) -> None:
    row = [cells[column] for column in columns]
    connection.execute(f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(row))})", row)


def _tables(description: Description, version: int) -> dict[str, list[str]]:
    """Return the names of the evaluations' tables in the format `version`, each with its columns apart from `id`."""
    columns = [*_FIRST_COLUMNS, *description.columns]
    parts = [columns[start : start + _WIDTH] for start in range(0, len(columns), _WIDTH)]
    parts[0] += [*(_SINCE_FORMAT_2 if version > 1 else ()), *(_SINCE_FORMAT_3 if version > 2 else ())]
    return {"evaluations" + f"_{i + 1}" * (i > 0): part for i, part in enumerate(parts)}


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _json(value: object) -> str:
    """Write a value as strict JSON. NaN becomes null, and infinity becomes 9e999, which is read back as infinity."""
    return _NOT_JSON.sub(lambda found: {"NaN": "null", "Infinity": "9e999"}.get(found[0], found[0]), json.dumps(value))
