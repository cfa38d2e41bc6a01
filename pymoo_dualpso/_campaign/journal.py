"""The SQLite file that holds a campaign's evaluations. docs/simulators.md describes its tables."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from .outline import Cell, Outline

FORMAT = 1
_APPLICATION = b"DPSO"
_HEADER = b"SQLite format 3\0"
_APPLICATION_AT = 68
_WIDTH = 1900  # SQLite allows 2,000 columns. Further values go to the tables evaluations_2, evaluations_3, ...
_PATIENCE = 24 * 3600  # Seconds to wait for a reader. A result is worth more.
_FIELDS = ("status", "error", "started", "finished", "asked", "ticket", "extra")


@dataclass(frozen=True)
class Entry:
    """One evaluation. `values` are X, F, G and H, with None for NaN. `asked` is a digest of the X that was sent."""

    status: str
    error: str | None
    started: float
    finished: float
    asked: str
    ticket: int
    extra: dict[str, Any]
    values: list[Cell]


class Journal:
    """An open journal."""

    def __init__(self, connection: sqlite3.Connection) -> None:
        self.connection = connection
        self.settings = {key: json.loads(value) for key, value in connection.execute("SELECT * FROM campaign")}
        self.outline = Outline(**self.settings["problem"])

    def entries(self) -> list[Entry]:
        with self.connection:
            self.connection.execute("BEGIN")
            query = "SELECT * FROM {} ORDER BY id"
            parts = [self.connection.execute(query.format(table)).fetchall() for table in _tables(self.outline)]
        entries = []
        for rows in zip(*parts, strict=True):
            cells = [cell for row in rows for cell in row[1:]]
            fields = dict(zip(_FIELDS, cells, strict=False))
            entries.append(Entry(**fields | {"extra": json.loads(fields["extra"])}, values=cells[len(_FIELDS) :]))
        return entries

    def add(self, entry: Entry) -> int:
        """Commit the entry to the disk, and return its id."""
        fields = vars(entry) | {"extra": json.dumps(entry.extra)}
        cells = iter([*(fields[name] for name in _FIELDS), *entry.values])
        number = None
        with self.connection:
            for table, columns in _tables(self.outline).items():
                row = [number, *(next(cells) for _ in columns)]
                number = self.connection.execute(f"INSERT INTO {table} VALUES ({_slots(len(row))})", row).lastrowid
        assert number is not None
        return number

    def holds(self, asked: str) -> bool:
        return self.connection.execute("SELECT 1 FROM evaluations WHERE asked = ?", [asked]).fetchone() is not None

    def remove(self, ids: Iterable[int]) -> None:
        rows = [(number,) for number in ids]
        with self.connection:
            for table in _tables(self.outline):
                self.connection.executemany(f"DELETE FROM {table} WHERE id = ?", rows)


@contextmanager
def reading(path: Path) -> Iterator[Journal]:
    """The journal, while its campaign may be running."""
    if not path.exists():
        raise FileNotFoundError(f"there is no journal {path}")
    with _connected(path) as connection:
        if _is_blank(connection):
            raise ValueError(f"{path} is empty: no campaign has begun in it")
        yield Journal(connection)


@contextmanager
def writing(path: Path, outline: Outline, n_eval: int) -> Iterator[Journal]:
    """The journal of this problem, new or not, for this process alone. One that is refused is left as it is."""
    _check_header(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    with _locked(path), _connected(path) as connection:
        earlier = None if _is_blank(connection) else Journal(connection)
        # Nothing but exceptions is what a typo leaves behind, and the mended script starts afresh.
        is_worth_keeping = "SELECT 1 FROM evaluations WHERE status NOT IN ('error', 'died')"
        resumes = earlier is not None and connection.execute(is_worth_keeping).fetchone() is not None
        difference = earlier.outline.difference(outline) if earlier is not None and resumes else None
        if difference:
            raise ValueError(f"{path} is the journal of another problem: {difference}. Choose another file")
        with connection:
            connection.execute("BEGIN")
            if not resumes:
                _create(connection, outline, () if earlier is None else _tables(earlier.outline))
            settings = {"problem": asdict(outline), "n_eval": n_eval}
            if earlier is None or earlier.settings != settings or not resumes:
                rows = [(key, json.dumps(value)) for key, value in settings.items()]
                connection.executemany("INSERT OR REPLACE INTO campaign VALUES (?, ?)", rows)
        yield Journal(connection)


def is_in_use(path: Path) -> bool:
    if not _lock_file(path).exists():
        return False
    with closing(sqlite3.connect(_lock_file(path), timeout=0)) as lock:
        try:
            lock.execute("SELECT * FROM sqlite_master")
        except sqlite3.OperationalError:
            return True
    return False


@contextmanager
def _locked(path: Path) -> Iterator[None]:
    """SQLite's own lock, on a second file: it ends with the process, and a forked worker does not inherit it."""
    with closing(sqlite3.connect(_lock_file(path), timeout=1)) as lock:
        try:
            lock.execute("PRAGMA journal_mode = MEMORY")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            raise ValueError(f"{path} is in use by another campaign that is still running") from error
        yield


def _lock_file(path: Path) -> Path:
    path = path.resolve()
    return path.with_name(f".{path.name}.lock")


def _check_header(path: Path) -> None:
    """SQLite itself might change another program's database just by opening it."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a journal")
    if path.exists():
        with path.open("rb") as file:
            header = file.read(_APPLICATION_AT + len(_APPLICATION))
        if header and not (header.startswith(_HEADER) and header[_APPLICATION_AT:] == _APPLICATION):
            raise ValueError(f"{path} is not a journal of run_campaign. Choose another file")


@contextmanager
def _connected(path: Path) -> Iterator[sqlite3.Connection]:
    """It keeps the rollback mode, in which the one file is whole at rest, and network file systems work."""
    _check_header(path)
    with closing(sqlite3.connect(path, timeout=_PATIENCE)) as connection:
        try:
            (found,) = connection.execute("PRAGMA user_version").fetchone()
            (verdict,) = connection.execute("PRAGMA quick_check(1)").fetchone()
        except sqlite3.DatabaseError as error:
            raise ValueError(f"{path} is damaged ({error}); restore it from a copy") from error
        if found > FORMAT:
            raise ValueError(f"{path} has format {found}, and this release reads up to {FORMAT}: upgrade pymoo-dualpso")
        if verdict != "ok":
            raise ValueError(f"{path} is damaged ({verdict}); restore it from a copy")
        connection.execute("PRAGMA synchronous = EXTRA")
        yield connection


def _is_blank(connection: sqlite3.Connection) -> bool:
    return connection.execute("SELECT 1 FROM sqlite_master").fetchone() is None


def _create(connection: sqlite3.Connection, outline: Outline, obsolete: Iterable[str]) -> None:
    connection.execute(f"PRAGMA application_id = {int.from_bytes(_APPLICATION, 'big')}")
    connection.execute(f"PRAGMA user_version = {FORMAT}")
    connection.execute("CREATE TABLE IF NOT EXISTS campaign (key TEXT PRIMARY KEY, value TEXT)")
    for table in obsolete:
        connection.execute(f"DROP TABLE {table}")
    for table, columns in _tables(outline).items():
        connection.execute(f"CREATE TABLE {table} (id INTEGER PRIMARY KEY, {', '.join(columns)})")


def _tables(outline: Outline) -> dict[str, list[str]]:
    columns = [*_FIELDS, *outline.columns]
    starts = range(0, len(columns), _WIDTH)
    return {"evaluations" + f"_{i + 1}" * (i > 0): columns[start : start + _WIDTH] for i, start in enumerate(starts)}


def _slots(n: int) -> str:
    return ", ".join("?" * n)
