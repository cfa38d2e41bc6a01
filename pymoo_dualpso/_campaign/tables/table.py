"""Reading a table of cells from a file, a DataFrame or dicts. Each format of file has a module of its own."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._base.words import warn
from . import csv_files, workbooks
from .titles import Titles

MOST_ROWS = 100_000


@dataclass(frozen=True)
class Table:
    """A header and rows of cells that have not been interpreted yet.

    Each row is a pair of its place for error messages, such as "line 7", and its cells. Only a CSV file has a
    `delimiter`, and all its cells are text.
    """

    name: str
    header: list[str]
    rows: list[tuple[str, list[Any]]]
    is_file: bool = False
    delimiter: str | None = None
    is_guessed: bool = False  # Whether the file's encoding is a guess.
    is_typed: bool = False  # Whether it was given as dicts, which no spreadsheet has saved.

    @property
    def encoding_hint(self) -> str:
        return " If letters look wrong, pass encoding=." if self.is_guessed else ""


def table_of(source: Any, titles: Titles, encoding: str | None) -> Table:
    """Read a CSV file, a workbook, a DataFrame or dicts as a `Table`. The `titles` show a file's header."""
    if isinstance(source, str | os.PathLike):
        table = _from_file(Path(source), titles, encoding)
    elif hasattr(source, "columns") and hasattr(source, "to_dict"):
        frame = source.reset_index() if any(name is not None for name in source.index.names) else source
        rows = frame.astype(object).where(frame.notna(), None).itertuples(index=False, name=None)
        table = Table(
            "the DataFrame", list(map(str, frame.columns)), [(f"row {i}", list(row)) for i, row in enumerate(rows)]
        )
    else:
        records = (
            [source] if isinstance(source, Mapping) else list(source) if isinstance(source, Iterable) else [source]
        )
        if not all(isinstance(record, Mapping) for record in records):
            raise TypeError(
                f"results must be the path of a CSV file or a workbook, a DataFrame or dicts, got {source!r:.80}"
            )
        keys = list(dict.fromkeys(key for record in records for key in record))
        table = Table(
            "the list of dicts",
            list(map(str, keys)),
            [(f"row {i}", list(map(r.get, keys))) for i, r in enumerate(records)],
            is_typed=True,
        )
    if len(table.rows) > MOST_ROWS:
        raise ValueError(f"{table.name} has {len(table.rows):,} rows, and the limit is {MOST_ROWS:,}")
    return table


def _from_file(path: Path, titles: Titles, encoding: str | None) -> Table:
    """Read a file in the format that its content has. Earlier releases wrote CSV under any name, also "a.xlsx"."""
    delimiter, is_guessed = None, False
    if workbooks.is_binary(path):
        name, header, rows = workbooks.read(path, titles)
    else:
        name, (header, rows, delimiter, is_guessed) = str(path), csv_files.read(path, titles, encoding)
        if path.suffix.lower() in workbooks.OTHER_FORMATS and not titles.count_in(header):
            raise workbooks.unreadable(path)
    return Table(name, header, [row for row in rows if _holds_data(row[1], header)], True, delimiter, is_guessed)


def _holds_data(cells: list[Any], header: list[str]) -> bool:
    """Whether a file's row is neither empty, nor the header once more, nor a comment that starts with "#"."""
    texts = ["" if cell is None else str(cell).strip() for cell in cells]
    is_comment = bool(texts) and type(cells[0]) is str and texts[0].startswith("#") and not any(texts[1:])
    return any(texts) and texts != header and not is_comment


def warn_of_guess(table: Table, texts: Iterable[str]) -> None:
    """Warn if the file's encoding was guessed, and one of the `texts` is not ASCII.

    The `texts` are the table's free text, which a wrong guess would garble unnoticed. The problem's names and options
    need no warning, because a garbled name or option fails to match.
    """
    if table.is_guessed and (doubtful := next((text for text in texts if not text.isascii()), None)):
        message = f"{table.name} is not UTF-8, and was read as cp1252. If {doubtful!r} is wrong, pass encoding=."
        warn(message)
