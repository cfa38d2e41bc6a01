"""The tables of a journal's SQLite file. docs/formats.md describes them."""

import json
import math
import re
import sqlite3
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Any

from ..._base.evaluation import Evaluation, Notes
from ..._named.description import Description, Variable
from ..._named.question import Question
from .connection import APPLICATION_ID, explained

Change = Evaluation | dict[str, Any]  # A new state of one evaluation, or new values of some of the journal's settings.

FORMAT = 3
_WIDTH = 1900  # SQLite allows 2,000 columns. Further values go to the tables evaluations_2, evaluations_3, ...
_FIRST_COLUMNS = ("status", "error", "started", "finished", "asked", "ticket", "extra")
_ATTEMPT_COLUMNS = ("status", "error", "started", "finished", "asked", "ticket", "source", "extra", "cells")
_SINCE_FORMAT_2 = ("number", "source")
# The columns that format 3 has added, each with the value that older rows get.
_SINCE_FORMAT_3 = {"derived": "{}", "earlier": "[]"}
_JSON_COLUMNS = ("extra", "derived", "earlier", "cells")
# The notes that are stored among the outputs, each under a key that no output can have.
_AMONG_OUTPUTS = {"has_decimal_comma": "dualpso_decimal_comma", "settings": "dualpso_settings"}
_NOT_JSON = re.compile(r'"(?:[^"\\]|\\.)*"|NaN|Infinity')


def read(connection: sqlite3.Connection, path: Path) -> tuple[dict[str, Any], list[Evaluation]]:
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
            description = description_of(settings["problem"])
            rows = _results(connection, description, found) + (_attempts(connection, found) if found > 1 else [])
            parsed = [row | {name: from_json(row[name]) for name in _JSON_COLUMNS if name in row} for row in rows]
            return settings, [evaluation_of(row, description.names) for row in parsed]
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
        cells = row_of(change, description.names)
        cells |= {column: _json(cells.get(column, cells["values"])) for column in _JSON_COLUMNS}
        if change.is_result:
            connection.execute("DELETE FROM attempts WHERE number = ?", [change.number])
            cells |= dict(zip(description.columns, cells["values"], strict=True))
            for table, columns in tables.items():
                _replace(connection, table, ["id", *columns], cells)
        else:
            _replace(connection, "attempts", ["number", *_ATTEMPT_COLUMNS, *_SINCE_FORMAT_3], cells)
            for table in tables if change.notes.id else ():
                connection.execute(f"DELETE FROM {table} WHERE id = ?", [change.notes.id])


def row_of(entry: Evaluation, names: list[str]) -> dict[str, Any]:
    """Return an evaluation by the names of its columns. "values" holds X in the order of `names`, and F, G and H."""
    notes = dict(vars(entry.notes))
    extra = entry.outputs | {key: note for name, key in _AMONG_OUTPUTS.items() if (note := notes.pop(name))}
    # An attempt without a result may be left over from a problem with other variables.
    design = [entry.variables[name] for name in (names if entry.variables.keys() == set(names) else entry.variables)]
    row = {"number": entry.number, "status": entry.status, "error": entry.error, "ticket": notes.pop("origin")}
    return row | notes | {"values": design + entry.values, "extra": extra}


def evaluation_of(row: dict[str, Any], names: list[str]) -> Evaluation:
    """Build an evaluation from a row as `row_of` gives it. A row of an older format lacks some of the columns."""
    cells, outputs = row["cells"] if "cells" in row else row["values"], dict(row["extra"])
    notes = {
        name: row[name] for name in row.keys() & {"source", "started", "finished", "asked", "id", *_SINCE_FORMAT_3}
    }
    notes |= {name: outputs.pop(key) for name, key in _AMONG_OUTPUTS.items() if key in outputs}
    variables, number = dict(zip(names, cells, strict=False)), row["number"] if "number" in row else row["id"]
    own = Notes(origin=row.get("ticket", Notes.origin), **notes)
    return Evaluation(row["status"], variables, cells[len(names) :], outputs, row.get("error"), number, own)


def plain(description: Description) -> dict[str, Any]:
    """Return the description as the setting "problem" holds it."""
    stored = asdict(description)
    variables = [{key: value for key, value in each.items() if value is not None} for each in stored["variables"]]
    question = stored.pop("stated")
    return stored | {"variables": variables, "question": question}


def description_of(stored: dict[str, Any]) -> Description:
    stored = stored | {"variables": [Variable(**variable) for variable in stored["variables"]]}
    question = stored.pop("question", None)
    return Description(**stored, stated=question and Question(**question))


def from_json(text: str | bytes) -> Any:
    """Parse JSON that any release has written. NaN becomes None."""
    return json.loads(text, parse_constant=lambda word: {"Infinity": math.inf, "-Infinity": -math.inf}.get(word))


def _create_attempts(connection: sqlite3.Connection) -> None:
    connection.execute(f"CREATE TABLE attempts (number INTEGER PRIMARY KEY, {', '.join(_ATTEMPT_COLUMNS)})")


def _add_columns_of_format_3(connection: sqlite3.Connection, table: str) -> None:
    for column, empty in _SINCE_FORMAT_3.items():
        connection.execute(f"ALTER TABLE {table} ADD COLUMN {column} DEFAULT '{empty}'")


def _results(connection: sqlite3.Connection, description: Description, version: int) -> list[dict[str, Any]]:
    """Read the rows of the results. Raise a ValueError for a value that no campaign could have written."""
    parts = [_rows(connection, table, ["id", *columns]) for table, columns in _tables(description, version).items()]
    kinds = [float | int | str if variable.options else float | int for variable in description.variables]
    kinds += [float | int | None] * (len(description.columns) - len(kinds))
    rows = [{column: cell for part in row for column, cell in part.items()} for row in zip(*parts, strict=True)]
    for row in rows:
        for name, kind in zip(description.columns, kinds, strict=True):
            if not isinstance(row[name], kind):
                raise ValueError(f"the column {name} holds {row[name]!r}")
        row["values"] = [row.pop(name) for name in description.columns]
    return rows


def _attempts(connection: sqlite3.Connection, version: int) -> list[dict[str, Any]]:
    return _rows(connection, "attempts", ["number", *_ATTEMPT_COLUMNS, *(_SINCE_FORMAT_3 if version > 2 else ())])


def _rows(connection: sqlite3.Connection, table: str, columns: list[str]) -> list[dict[str, Any]]:
    """Read the columns of a table, in the order of the first column."""
    rows = connection.execute(f"SELECT {', '.join(columns)} FROM {table} ORDER BY 1")
    return [dict(zip(columns, row, strict=True)) for row in rows]


def _replace(connection: sqlite3.Connection, table: str, columns: Iterable[str], cells: dict[str, Any]) -> None:
    row = [cells[column] for column in columns]
    connection.execute(f"REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(row))})", row)


def _tables(description: Description, version: int) -> dict[str, list[str]]:
    """Return the names of the evaluations' tables in the format `version`, each with its columns apart from `id`."""
    columns = [*_FIRST_COLUMNS, *description.columns]
    parts = [columns[start : start + _WIDTH] for start in range(0, len(columns), _WIDTH)]
    parts[0] += [*(_SINCE_FORMAT_2 if version > 1 else ()), *(_SINCE_FORMAT_3 if version > 2 else ())]
    return {f"evaluations_{i + 1}" if i else "evaluations": part for i, part in enumerate(parts)}


def _pragma(connection: sqlite3.Connection, name: str) -> Any:
    return connection.execute(f"PRAGMA {name}").fetchone()[0]


def _json(value: object) -> str:
    """Write a value as strict JSON. NaN becomes null, and infinity becomes 9e999, which is read back as infinity."""
    return _NOT_JSON.sub(lambda found: {"NaN": "null", "Infinity": "9e999"}.get(found[0], found[0]), json.dumps(value))
