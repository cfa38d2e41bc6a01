"""Reading a table of cells from a CSV file, as people and spreadsheets save it, or from a DataFrame or dicts."""

import codecs
import csv
import io
import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..._base.words import folded

MOST_ROWS = 100_000
MOST_BYTES = 100_000_000
_MOST_TITLE_LINES = 50
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}


@dataclass(frozen=True)
class Table:
    """A header and rows of cells that have not been interpreted yet.

    Each row is a pair of its place for error messages, such as "line 7", and its cells. Only a table from a file has a
    `delimiter`.
    """

    name: str
    header: list[str]
    rows: list[tuple[str, list[Any]]]
    delimiter: str | None = None
    is_guessed: bool = False  # Whether the file's encoding is a guess.

    @property
    def encoding_hint(self) -> str:
        return " If letters look wrong, pass encoding=." if self.is_guessed else ""


def table_of(source: Any, names: list[str], encoding: str | None) -> Table:
    """Read a CSV file, a DataFrame or dicts as a `Table`. A file's header is the line with the most of the `names`."""
    if isinstance(source, str | os.PathLike):
        table = _from_file(Path(source), names, encoding)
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
            raise TypeError(f"results must be the path of a CSV file, a DataFrame or dicts, got {source!r:.80}")
        keys = list(dict.fromkeys(key for record in records for key in record))
        table = Table(
            "the list of dicts",
            list(map(str, keys)),
            [(f"row {i}", list(map(r.get, keys))) for i, r in enumerate(records)],
        )
    if len(table.rows) > MOST_ROWS:
        raise ValueError(f"{table.name} has {len(table.rows):,} rows, and the limit is {MOST_ROWS:,}")
    return table


def _from_file(path: Path, names: list[str], encoding: str | None) -> Table:
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"{path} has {path.stat().st_size:,} bytes, and the limit is {MOST_BYTES:,}")
    text, is_guessed = _decoded(path, encoding)
    lines = io.StringIO(text.replace("\ufeff", "").rstrip("\x1a\0"), newline="").readlines()
    wanted = set(map(folded, names))

    def match(start: int, delimiter: str) -> tuple[int, int]:
        """Score line `start` as the header: by the `names` that it holds, and then, for line 0, by its cell count."""
        cells = next(csv.reader(lines[start : start + 1], delimiter=delimiter, skipinitialspace=True), [])
        return len(wanted.intersection(map(folded, cells))), len(cells) * (start == 0)

    rows: list[tuple[str, list[Any]]] = []
    reader = None
    try:
        options = [(start, mark) for start in range(min(len(lines), _MOST_TITLE_LINES) or 1) for mark in ",;\t|"]
        start, delimiter = max(options, key=lambda option: match(*option))
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        header = [cell.strip() for cell in next(reader, [])]
        for row in reader:
            cells = [cell.strip() for cell in row]
            is_comment = bool(cells) and cells[0].startswith("#") and not any(cells[1:])
            if any(cells) and cells != header and not is_comment:
                rows.append((f"line {start + reader.line_num}", cells))
    except csv.Error as error:
        raise ValueError(f"{path}, line {start + reader.line_num if reader else 1}: {error}") from error
    if text.count('"') % 2 and (broken := [place for place, cells in rows if any("\n" in cell for cell in cells)]):
        raise ValueError(f"{path}: a quotation mark before {broken[-1]} is never closed")
    return Table(str(path), header, rows, delimiter, is_guessed)


def _decoded(path: Path, encoding: str | None) -> tuple[str, bool]:
    """Return the file's text, and whether its encoding is a guess. The guess is cp1252 for a file that is not UTF."""
    data = path.read_bytes()
    if data.startswith((b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise ValueError(f"{path} is a workbook or an archive: save it as CSV, or pass a DataFrame")
    encoding = encoding or next((name for name, marks in _MARKS.items() if data.startswith(marks)), None)
    if encoding is None and data[:400].count(0) > len(data[:400]) // 4:
        encoding = "utf-16-le" if data[1:400:2].count(0) > data[:400:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or "utf-8"), False
    except LookupError as error:
        raise ValueError(f"encoding={encoding!r} is unknown") from error
    except UnicodeDecodeError as error:
        if encoding is not None:
            line = data[: error.start].count(b"\n") + 1
            raise ValueError(f"{path}, line {line} is not {encoding}: pass the file's encoding=") from error
    return data.decode("cp1252", errors="replace"), True


def warn_of_guess(table: Table, texts: Iterable[str]) -> None:
    """Warn if the file's encoding was guessed, and one of the `texts` is not ASCII.

    The `texts` are the table's free text, which a wrong guess would garble unnoticed. The problem's names and options
    need no warning, because a garbled name or option fails to match.
    """
    if table.is_guessed and (doubtful := next((text for text in texts if not text.isascii()), None)):
        message = f"{table.name} is not UTF-8, and was read as cp1252. If {doubtful!r} is wrong, pass encoding=."
        warnings.warn(message, stacklevel=4)
