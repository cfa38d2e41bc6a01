"""A journal's SQLite file: opening it safely, and its tables. docs/formats.md describes them."""

import json
import re
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from .description import Description
from .entries import Entry

FORMAT = 2
_APPLICATION = b"DPSO"
_HEADER = b"SQLite format 3\0"
_APPLICATION_AT = 68
_WIDTH = 1900  # SQLite allows 2,000 columns. Further values go to the tables evaluations_2, evaluations_3, ...
_WAIT = 30  # Seconds to wait for another program, where there is no way around it.
_FIELDS = ("status", "error", "started", "finished", "asked", "ticket", "extra")
_SINCE_FORMAT_2 = ("number", "source")
_ATTEMPT = ("number", "status", "error", "started", "finished", "asked", "ticket", "source", "extra", "cells")
_NOT_JSON = re.compile(r'"(?:[^"\\]|\\.)*"|NaN|Infinity')


@contextmanager
def connected(path: Path, *, has_locks: bool) -> Iterator[sqlite3.Connection]:
    """It keeps the rollback mode, in which the one file is whole at rest, and network file systems work."""
    check_header(path)
    uri = path.resolve().as_uri() + ("" if has_locks else "?nolock=1")
    with explained(path):
        connection = sqlite3.connect(uri, timeout=_WAIT, uri=True)
    with closing(connection):
        with explained(path):
            connection.execute("PRAGMA synchronous = EXTRA")
            connection.execute("PRAGMA fullfsync = ON")  # On macOS, a plain sync leaves the data in the disk's cache.
        yield connection


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn SQLite's errors into ones that name the file and the cause."""
    try:
        yield
    except sqlite3.Error as error:
        if "locked" in str(error):
            raise OSError(f"{path} is locked by another program, such as an unfinished query: close that") from error
        if any(word in str(error) for word in ("disk is full", "I/O", "unable to open", "readonly")):
            raise OSError(f"{path} cannot be used: {error}") from error
        raise ValueError(f"{path} is damaged ({error}); restore it from a copy") from error


def check_header(path: Path) -> None:
    """SQLite itself might change another program's database just by opening it."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a journal")
    if path.exists():
        with path.open("rb") as file:
            header = file.read(_APPLICATION_AT + len(_APPLICATION))
        if header and not (header.startswith(_HEADER) and header[_APPLICATION_AT:] == _APPLICATION):
            raise ValueError(f"{path} is not a journal of run_campaign. Choose another file")


def read(connection: sqlite3.Connection, path: Path) -> tuple[dict[str, Any], list[Entry]]:
    """The settings and all entries, of any format. Both are empty if no campaign has begun in the file."""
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
            return settings, entries + (_attempts(connection) if found > 1 else [])
        except (ValueError, TypeError, KeyError) as error:
            raise sqlite3.DatabaseError(f"{type(error).__name__}: {error}") from error


def create(connection: sqlite3.Connection, description: Description, before: Description | None) -> None:
    """Empty tables for the evaluations, in place of those of the problem `before`."""
    connection.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION, 'big')}")
    connection.execute("CREATE TABLE IF NOT EXISTS campaign (key TEXT PRIMARY KEY, value TEXT)")
    for table in () if before is None else _tables(before):
        connection.execute(f"DROP TABLE {table}")
    for table, columns in _tables(description).items():
        connection.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {', '.join(columns)})")
    _add_format_2(connection)


def upgrade(connection: sqlite3.Connection) -> None:
    """Format 2 only adds to format 1, except that `extra` becomes valid JSON."""
    if _pragma(connection, "user_version") == 1:
        _add_format_2(connection)
        extras = connection.execute("SELECT extra, id FROM evaluations").fetchall()
        update = "UPDATE evaluations SET number = id, source = 'run', extra = ? WHERE id = ?"
        connection.executemany(update, [(_json(json.loads(extra)), number) for extra, number in extras])


def write(connection: sqlite3.Connection, description: Description, changes: Iterable[Entry | dict[str, Any]]) -> None:
    """Store settings and entries. An entry takes the place of the one with its number."""
    tables = _tables(description)
    for change in changes:
        if isinstance(change, dict):
            connection.executemany("REPLACE INTO campaign VALUES (?, ?)", [(k, _json(v)) for k, v in change.items()])
            continue
        fields = vars(change) | {"extra": _json(change.extra)}
        if change.is_evaluation:
            connection.execute("DELETE FROM attempts WHERE number = ?", [change.number])
            cells = fields | dict(zip(description.columns, change.values, strict=True))
            for i, (table, columns) in enumerate(tables.items()):
                _replace(connection, table, ["id", *columns, *_SINCE_FORMAT_2 * (i == 0)], cells)
        else:
            _replace(connection, "attempts", _ATTEMPT, fields | {"cells": _json(change.values)})
            for table in tables if change.id else ():
                connection.execute(f"DELETE FROM {table} WHERE id = ?", [change.id])


def _add_format_2(connection: sqlite3.Connection) -> None:
    connection.execute(f"PRAGMA user_version = {FORMAT}")
    connection.execute(f"CREATE TABLE IF NOT EXISTS attempts (number INTEGER PRIMARY KEY, {', '.join(_ATTEMPT[1:])})")
    for column in _SINCE_FORMAT_2:
        connection.execute(f"ALTER TABLE evaluations ADD COLUMN {column}")


def _evaluations(connection: sqlite3.Connection, description: Description, version: int) -> list[Entry]:
    newer = list(_SINCE_FORMAT_2) if version > 1 else ["id", "'run'"]
    parts = []
    for i, (table, columns) in enumerate(_tables(description).items()):
        selected = ["id", *newer, *columns] if i == 0 else columns
        parts.append(connection.execute(f"SELECT {', '.join(selected)} FROM {table} ORDER BY id").fetchall())
    names, entries = ("id", *_SINCE_FORMAT_2, *_FIELDS), []
    for rows in zip(*parts, strict=True):
        cells = [cell for row in rows for cell in row]
        fields = dict(zip(names, cells, strict=False))
        entries.append(Entry(**fields | {"extra": json.loads(fields["extra"])}, values=cells[len(names) :]))
        description.check(entries[-1].values)
    return entries


def _attempts(connection: sqlite3.Connection) -> list[Entry]:
    rows = connection.execute(f"SELECT {', '.join(_ATTEMPT)} FROM attempts").fetchall()
    return [
        Entry(**dict(zip(_ATTEMPT, row[:-2], strict=False)), extra=json.loads(row[-2]), values=json.loads(row[-1]))
        for row in rows
    ]


def _replace(connection: sqlite3.Connection, table: str, columns: Iterable[str], cells: dict[str, Any]) -> None:
    row = [cells[column] for column in columns]
    connection.execute(f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(row))})", row)


def _tables(description: Description) -> dict[str, list[str]]:
    columns = [*_FIELDS, *description.columns]
    starts = range(0, len(columns), _WIDTH)
    return {"evaluations" + f"_{i + 1}" * (i > 0): columns[start : start + _WIDTH] for i, start in enumerate(starts)}


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _json(value: object) -> str:
    """JSON has neither NaN nor infinity: null stands for one, and a number too large for a float for the other."""
    return _NOT_JSON.sub(lambda found: {"NaN": "null", "Infinity": "9e999"}.get(found[0], found[0]), json.dumps(value))
