"""The `-pending` files, which take a journal's changes while its database cannot be written."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from .database import from_json
from .entries import STARTED, Change, Entry

_KEYS = {"measured": "extra", "origin": "ticket"}  # The fields of `Entry` that have another name in the file.
_FIELDS = {key: name for name, key in _KEYS.items()}
_NAME = re.compile(r"(.+)-pending(?:-\d+)?")


@dataclass(frozen=True)
class Line:
    """One change. `count` says how many changes the journal has had with this one.

    `identity` names the journal. `inode` names its file, which tells a renamed journal from a copy. Format 2 has
    neither.
    """

    count: int
    change: Change
    identity: str | None = None
    inode: int | None = None

    @classmethod
    def parsed(cls, text: bytes) -> "Line":
        count, is_entry, fields, *owner = from_json(text)
        if is_entry:
            fields = Entry(**{_FIELDS.get(name, name): value for name, value in fields.items()})
        return cls(int(count), fields if is_entry else dict(fields), *owner)

    def text(self) -> str:
        fields = self.change
        if isinstance(fields, Entry):
            fields = {_KEYS.get(name, name): value for name, value in vars(fields).items()}
        return json.dumps([self.count, isinstance(self.change, Entry), fields, self.identity, self.inode])


@dataclass(frozen=True)
class OverflowFile:
    """`is_whole` is False if some line cannot be read, for example because a crash has cut it short."""

    path: Path
    lines: list[Line]
    is_whole: bool

    @classmethod
    def read(cls, path: Path) -> "OverflowFile":
        texts, lines = list(filter(None, path.read_bytes().splitlines())), []
        for text in texts:
            with suppress(ValueError, TypeError, AttributeError):
                lines.append(Line.parsed(text))
        return cls(path, lines, len(lines) == len(texts))

    def is_named_after(self, journal: Path) -> bool:
        return _journal_name(self.path) == journal.name

    def adds_nothing_to(self, entries: Mapping[int, Entry]) -> bool:
        """Whether the entries hold every result of this file, so that deleting the file loses nothing."""
        latest = {line.change.number: line.change for line in self.lines if isinstance(line.change, Entry)}
        return self.is_whole and all(
            number in entries and (entry.status == STARTED or _essence(entry) == _essence(entries[number]))
            for number, entry in latest.items()
        )


def files_beside(journal: Path) -> list[OverflowFile]:
    """Read the overflow files in the journal's folder, whatever their name, because the journal may be renamed."""
    files = []
    for path in sorted(journal.parent.glob("*-pending*")):
        if _journal_name(path) is not None:
            with suppress(OSError):
                files.append(OverflowFile.read(path))
    return files


def unused_path(journal: Path) -> Path:
    """The path for a new overflow file: `NAME-pending`, or with a number if that is taken."""
    paths = (journal.with_name(f"{journal.name}-pending" + f"-{n}" * (n > 1)) for n in count(1))
    return next(path for path in paths if not path.exists())


def append(path: Path, lines: Iterable[Line]) -> None:
    """Add lines to a file, and return once they are on the disk."""
    path.parent.mkdir(parents=True, exist_ok=True)  # The journal's whole folder may have been moved.
    with path.open("a", encoding="utf-8") as file:
        file.write("".join(f"\n{line.text()}" for line in lines))
        file.flush()
        os.fsync(file.fileno())


def _journal_name(path: Path) -> str | None:
    found = _NAME.fullmatch(path.name)
    return found and found[1]


def _essence(entry: Entry) -> tuple[object, ...]:
    return entry.status, entry.asked, entry.values, entry.measured
