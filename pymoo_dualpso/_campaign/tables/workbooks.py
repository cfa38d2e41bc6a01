"""Reading and writing `.xlsx` workbooks. openpyxl takes long to import, so it is imported only when it is needed."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, time
from itertools import islice
from pathlib import Path
from typing import Any

from ..._base.words import listed
from .cells import Unreadable
from .titles import MOST_LINES_ABOVE, Titles

MOST_BYTES = 20_000_000
MOST_UNPACKED_BYTES = 100_000_000
MOST_CELLS = 5_000_000  # Empty cells count too, since a single cell far away makes millions of them.
OTHER_FORMATS = (".xls", ".xlsb", ".ods", ".fods", ".numbers")
_ZIP, _OLD_OR_ENCRYPTED, _GZIP = b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b"
_NO_VALUE = "it has a formula without a stored value. Open the workbook in a spreadsheet program and save it again"


def is_binary(path: Path) -> bool:
    """Whether a file starts as workbooks and archives do."""
    with path.open("rb") as file:
        return file.read(4).startswith((_ZIP, _OLD_OR_ENCRYPTED, _GZIP))


def unreadable(path: Path) -> ValueError:
    return ValueError(
        f"{path} cannot be read as an .xlsx workbook. It may be damaged, have a password, or be in another format, "
        'such as .xls or .ods. Open it in a spreadsheet program, and use "Save as" to save it as .xlsx or as CSV.'
    )


def read(path: Path, titles: Titles) -> tuple[str, list[str], list[tuple[str, list[Any]]]]:
    """Find the worksheet that has the titles. Return its name for messages, its header, and its rows with places."""
    _check_size(path)
    with _worksheets(path, stored_values=True) as sheets:
        headers = {name: _header(sheet, titles) for name, sheet in sheets.items()}
        fitting = [name for name, (_, header) in headers.items() if titles.are_enough_in(header)]
        if len(fitting) > 1:
            raise _RefusalError(
                f"{path} has the problem's columns on several worksheets: {listed(map(repr, fitting))}. Save the one "
                "that you mean as a workbook of its own, or pass it as a DataFrame."
            )
        name = max(fitting or headers, key=lambda name: titles.count_in(headers[name][1]))
        (start, header), grid = headers[name], list(_rows(sheets[name], path))
    rows = [list(map(_value, row)) for row in grid]
    # A formula without a value looks like an empty cell that has a style. Only a second reading tells them apart.
    empty = [(c.row - 1, c.column - 1) for row in grid for c in row if _may_be_a_formula(c)]
    if empty:
        with _worksheets(path, stored_values=False) as sheets:
            formulas = list(_rows(sheets[name], path))
        for i, j in ((i, j) for i, j in empty if formulas[i][j].data_type == "f"):
            rows[i][j] = Unreadable(_NO_VALUE)
    return f"{path}, worksheet {name!r}", header, [(f"row {i + 1}", rows[i]) for i in range(start + 1, len(rows))]


def content(rows: Sequence[Sequence[Any]]) -> bytes:
    """Return a workbook with these rows, of which the first is the header. Text stays text, even "=A1" or "007"."""
    from openpyxl import Workbook
    from openpyxl.utils.exceptions import IllegalCharacterError

    book, buffer = Workbook(), io.BytesIO()
    sheet = book.active
    sheet.title, sheet.freeze_panes = "designs", "A2"
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            try:
                cell = sheet.cell(i, j, value)
            except IllegalCharacterError:
                raise ValueError(f"a workbook cannot hold the text {value!r}. Write the sheet as a CSV file") from None
            if isinstance(value, str):
                cell.data_type, cell.number_format = "s", "@"
            elif isinstance(value, float):  # openpyxl would cut the last digit.
                cell.value, cell.data_type = repr(float(value)), "n"
    for cell in sheet[1]:
        sheet.column_dimensions[cell.column_letter].width = min(max(len(cell.value) + 2, 14), 40)
    book.save(buffer)
    return buffer.getvalue()


class _RefusalError(ValueError):
    """Our own refusal of a workbook that openpyxl can read."""


def _check_size(path: Path) -> None:
    if (size := path.stat().st_size) > MOST_BYTES:
        raise ValueError(f"{path} has {size:,} bytes, and the limit for a workbook is {MOST_BYTES:,}")
    try:
        with zipfile.ZipFile(path) as archive:  # It never unpacks more of a part than the size that it gives here.
            size = sum(part.file_size for part in archive.infolist())
    except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError) as error:
        raise unreadable(path) from error
    if size > MOST_UNPACKED_BYTES:
        raise ValueError(f"{path} unpacks to {size:,} bytes, and the limit for a workbook is {MOST_UNPACKED_BYTES:,}")


@contextmanager
def _worksheets(path: Path, *, stored_values: bool) -> Iterator[dict[str, Any]]:
    """Open a workbook, and give its worksheets by name. Their cells hold the formulas' `stored_values`, or formulas."""
    from openpyxl import load_workbook

    with path.open("rb") as file, warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # It warns of styles and charts that it would not save.
        try:
            book = load_workbook(file, read_only=True, data_only=stored_values, keep_links=False)
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # Some programs store a wrong size, and then rows would go missing.
            yield {sheet.title: sheet for sheet in book.worksheets}
        except _RefusalError as refusal:
            raise ValueError(*refusal.args) from None
        except Exception as error:  # openpyxl passes on whatever its parsers raise.
            raise unreadable(path) from error


def _header(sheet: Any, titles: Titles) -> tuple[int, list[str]]:
    """Return the index and the cells of the first row that holds the most titles."""
    rows = islice(sheet.iter_rows(values_only=True), MOST_LINES_ABOVE)
    lines = [["" if value is None else str(value).strip() for value in row] for row in rows] or [[]]
    start = max(range(len(lines)), key=lambda i: (titles.count_in(lines[i]), any(lines[i])))
    return start, lines[start]


def _rows(sheet: Any, path: Path) -> Iterator[Sequence[Any]]:
    n_cells = 0
    for row in sheet.iter_rows():
        n_cells += len(row) or 1
        if n_cells > MOST_CELLS:
            raise _RefusalError(f"{path}, worksheet {sheet.title!r} spans more than the limit of {MOST_CELLS:,} cells")
        yield row


def _may_be_a_formula(cell: Any) -> bool:
    """Whether a cell is in the file but has no value. A formula whose value is an empty text has the type "str"."""
    return cell.value is None and hasattr(cell, "row") and cell.data_type != "str"


def _value(cell: Any) -> Any:
    """Return what a cell shows, in full precision. A percentage becomes text, because 55% is stored as 0.55."""
    value = cell.value
    if cell.data_type == "e":
        return Unreadable(f"it holds the error {value}")
    if type(value) in (int, float) and "%" in re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format):
        return f"{100 * value:.15g}%"
    return value.date() if isinstance(value, datetime) and value.time() == time() else value
