"""Writing a sheet: a CSV file of suggested designs, with empty columns for their results."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from ..._base.evaluation import Evaluation
from ..._base.files import csv_text
from ..journal.translator import Translator

_MONTH = "(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_CONVERTED = re.compile(rf"(?=.*\d)([-+\d\s.,:/%()$e]|{_MONTH}|am|pm)+|true|false", re.IGNORECASE)


def check_is_free(path: Path) -> None:
    """Raise an error if a new sheet cannot be written at `path`, before the journal is changed."""
    if os.path.lexists(path):
        raise FileExistsError(f"{path} exists already, and may hold results. Choose another name for the sheet")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not (folder.is_dir() and os.access(folder, os.W_OK)):
        raise PermissionError(
            f"the sheet {path} cannot be written, because {folder} is no folder that you may write to"
        )


@contextmanager
def written(path: Path, suggestions: Sequence[Evaluation], translator: Translator) -> Iterator[None]:
    """Write the sheet to a new file. If the block then raises an error, the file is removed again."""
    description, outputs = translator.description, translator.asked_outputs
    rows = [
        [entry.number, *map(_as_text, description.readable(entry.variables).values()), *[""] * len(outputs)]
        for entry in suggestions
    ]
    text = csv_text([description.number_title, *map(_as_text, description.names + outputs)], rows)
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("x", encoding="utf-8", newline="")
    try:
        with file:
            file.write(text)
        yield
    except BaseException:
        path.unlink()
        raise


def _as_text(cell: Any) -> Any:
    """Put an apostrophe before a text that a spreadsheet would turn into a number or a date, such as "007" or "3-4"."""
    return f"'{cell}" if isinstance(cell, str) and _CONVERTED.fullmatch(cell) else cell
