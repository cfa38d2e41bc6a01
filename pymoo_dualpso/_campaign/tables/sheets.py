"""Writing a sheet: a CSV file or a workbook of suggested designs, with empty columns for their results."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ..._base.evaluation import Evaluation
from ..journal.translator import Translator
from . import csv_files, workbooks


def check_is_free(path: Path) -> None:
    """Raise an error if a new sheet cannot be written at `path`, before the journal is changed."""
    if path.suffix.lower() in (*workbooks.OTHER_FORMATS, ".xlsm"):
        raise ValueError(f"a sheet cannot be written as {path.suffix}. Give {path} the ending .xlsx or .csv")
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
    header = [description.number_title, *description.names, *outputs]
    rows = [[e.number, *description.readable(e.variables).values(), *[None] * len(outputs)] for e in suggestions]
    content = (workbooks.content if path.suffix.lower() == ".xlsx" else csv_files.content)([header, *rows])
    path.parent.mkdir(parents=True, exist_ok=True)
    file = path.open("xb")
    try:
        with file:
            file.write(content)
        yield
    except BaseException:
        path.unlink()
        raise
