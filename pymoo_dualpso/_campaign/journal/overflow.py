"""The overflow files, named `NAME-pending`, which take a journal's changes while its database cannot be written."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ..._base.evaluation import STARTED, Evaluation
from ..._named.description import Description
from .database import Change, evaluation_of, from_json, row_of

_NAME = re.compile(r"(.+)-pending(?:-\d+)?")


@dataclass(frozen=True)
class Line:
    """One line of an overflow file, which holds one change.

    `count` is the number of changes that the journal has had, including this one. `identity` is the journal's identity.
    `inode` is the inode of the journal's file, which tells a renamed journal from a copy. A line of format 2 has
    neither.
    """

    count: int
    change: Change
    identity: str | None = None
    inode: int | None = None

    @classmethod
    def parsed(cls, text: bytes, names: list[str]) -> "Line":
        """Read a line, given the `names` of the journal's variables."""
        count, is_entry, fields, *owner = from_json(text)
        return cls(int(count), evaluation_of(fields, names) if is_entry else dict(fields), *owner)

    def text(self, names: list[str]) -> str:
        fields = row_of(self.change, names) if isinstance(self.change, Evaluation) else self.change
        return json.dumps([self.count, isinstance(self.change, Evaluation), fields, self.identity, self.inode])


@dataclass(frozen=True)
class OverflowFile:
    """The readable lines of an overflow file. `is_whole` is False if a line is unreadable, as after a crash."""

    path: Path
    lines: list[Line]
    is_whole: bool

    @classmethod
    def parsed(cls, path: Path, content: bytes, names: list[str]) -> "OverflowFile":
        texts, lines = list(filter(None, content.splitlines())), []
        for text in texts:
            with suppress(ValueError, TypeError, KeyError):
                lines.append(Line.parsed(text, names))
        return cls(path, lines, len(lines) == len(texts))

    def is_named_after(self, journal: Path) -> bool:
        return _journal_name(self.path) == journal.name

    def adds_nothing_to(self, entries: Mapping[int, Evaluation]) -> bool:
        """Whether the entries hold every result of this file, so that deleting the file loses nothing."""
        latest = {line.change.number: line.change for line in self.lines if isinstance(line.change, Evaluation)}
        return self.is_whole and all(
            number in entries and (entry.status == STARTED or _essence(entry) == _essence(entries[number]))
            for number, entry in latest.items()
        )

    def sequel_to(self, entries: Mapping[int, Evaluation], n_changes: int, description: Description) -> list[Line]:
        """Return the lines that come after a database's `n_changes`, or none if they could overwrite another result."""
        lines = list({line.count: line for line in self.lines if line.count > n_changes}.values())
        if lines and lines[0].identity is None and lines[0].count != n_changes + 1:
            return []  # Without an identity, only the count can show that the lines are this journal's.
        numbers = {entry.notes.id: entry.number for entry in entries.values() if entry.notes.id}
        for line in self.lines:
            if not isinstance(entry := line.change, Evaluation):
                continue
            old = entries.get(entry.number, entry)
            if old.notes.asked != entry.notes.asked or numbers.get(entry.notes.id, entry.number) != entry.number:
                return []
            is_another_result = old.is_result and old.notes.finished != entry.notes.finished
            has_other_columns = entry.is_result and len(entry.variables) + len(entry.values) != len(description.columns)
            if line.count > n_changes and (is_another_result or has_other_columns):
                return []
        return lines


@dataclass(frozen=True)
class Owner:
    """A journal, as far as overflow files know it. Its `identity` is None if no campaign has begun in it.

    It `is_old` if it has a format before 3, whose lines carry no identity.
    """

    path: Path
    inode: int
    identity: str | None
    is_old: bool

    def has_written(self, file: OverflowFile) -> bool:
        """Whether this journal has written the file, under its present name or under an earlier one."""
        is_named = file.is_named_after(self.path)
        identities = {self.identity, None} if self.is_old and is_named else {self.identity}
        return bool(self.identity and file.lines) and all(
            line.identity in identities and (is_named or line.inode == self.inode) for line in file.lines
        )


def files_beside(journal: Path) -> dict[Path, bytes]:
    """Read all overflow files in the journal's folder, whatever their names, as the journal may have been renamed."""
    files = {}
    for path in sorted(journal.parent.glob("*-pending*")):
        if _journal_name(path) is not None:
            with suppress(OSError):
                files[path] = path.read_bytes()
    return files


def unused_path(journal: Path) -> Path:
    """Return the path for a new overflow file: `NAME-pending`, or `NAME-pending-2` and so on if that exists."""
    paths = (journal.with_name(f"{journal.name}-pending{f'-{n}' if n > 1 else ''}") for n in count(1))
    return next(path for path in paths if not path.exists())


def append(path: Path, lines: Iterable[str]) -> None:
    """Add lines to a file, and return once they are on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)  # The journal's whole folder may have been moved.
    with path.open("a", encoding="utf-8") as file:
        file.write("".join(f"\n{line}" for line in lines))
        file.flush()
        os.fsync(file.fileno())


def _journal_name(path: Path) -> str | None:
    found = _NAME.fullmatch(path.name)
    return found and found[1]


def _essence(entry: Evaluation) -> tuple[object, ...]:
    """Return the fields that must be equal for two entries to count as the same result."""
    return entry.status, entry.notes.asked, entry.variables, entry.values, entry.outputs
