"""Reading a CSV file as people and spreadsheets save it, and writing one that a spreadsheet leaves intact."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..._base.files import csv_text
from .titles import MOST_LINES_ABOVE, Titles

MOST_BYTES = 100_000_000
_MARKS = {"utf-32": (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-16": (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)}
_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CONVERTED = re.compile(rf"(?=.*\d)([-+\d\s.,:/%()$e]|{_MONTH}|am|pm)+|true|false", re.IGNORECASE)


def read(path: Path, titles: Titles, encoding: str | None) -> tuple[list[str], list[tuple[str, list[Any]]], str, bool]:
    """Return the file's header, its rows with their places, its delimiter, and whether its encoding is a guess."""
    if path.stat().st_size > MOST_BYTES:
        raise ValueError(f"{path} has {path.stat().st_size:,} bytes, and the limit is {MOST_BYTES:,}")
    text, is_guessed = _decoded(path, encoding)
    lines = io.StringIO(text.replace("\ufeff", "").rstrip("\x1a\0"), newline="").readlines()

    def match(start: int, delimiter: str) -> tuple[int, int]:
        """Score line `start` as the header: by the titles that it holds, and then, for line 0, by its cell count."""
        following = lines[start : start + MOST_LINES_ABOVE]  # A title may hold a line break.
        cells = next(csv.reader(following, delimiter=delimiter, skipinitialspace=True), [])
        return titles.count_in(cells), len(cells) * (start == 0)

    reader = None
    try:
        options = [(start, mark) for start in range(min(len(lines), MOST_LINES_ABOVE) or 1) for mark in ",;\t|"]
        start, delimiter = max(options, key=lambda option: match(*option))
        reader = csv.reader(lines[start:], delimiter=delimiter, skipinitialspace=True)
        header = [cell.strip() for cell in next(reader, [])]
        rows = [(f"line {start + reader.line_num}", [cell.strip() for cell in row]) for row in reader]
    except csv.Error as error:
        raise ValueError(f"{path}, line {start + reader.line_num if reader else 1}: {error}") from error
    if text.count('"') % 2 and (broken := [place for place, cells in rows if any("\n" in cell for cell in cells)]):
        raise ValueError(f"{path}: a quotation mark before {broken[-1]} is never closed")
    return header, rows, delimiter, is_guessed


def content(rows: Sequence[Sequence[Any]]) -> bytes:
    """Return a file with these rows, of which the first is the header.

    A text that a spreadsheet would turn into a number or a date, such as "007" or "3-4", gets an apostrophe in front.
    """
    header, *guarded = ([f"'{c}" if isinstance(c, str) and _CONVERTED.fullmatch(c) else c for c in row] for row in rows)
    return csv_text(header, guarded).encode()


def _decoded(path: Path, encoding: str | None) -> tuple[str, bool]:
    """Return the file's text, and whether its encoding is a guess. The guess is cp1252 for a file that is not UTF."""
    data = path.read_bytes()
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
