"""Reading and writing `.xlsx` workbooks."""

import datetime
import zipfile

import openpyxl
import pytest
from campaigns import line, stored, table
from pymoo.core.variable import Binary, Choice, Real

from pymoo_dualpso import DualityMOPSO, NamedProblem, explain, record, suggest

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
ROWS = [["t", "y", "z"], [0.25, 1.5, 2], [0.75, 1200, 1]]
STORED = [{"t": 0.25, "y": 1.5, "z": 2, "status": "ok"}, {"t": 0.75, "y": 1200, "z": 1, "status": "ok"}]
SHEET = "xl/worksheets/sheet1.xml"


def workbook(journal, *sheets, formats=()):
    book = openpyxl.Workbook()
    for i, rows in enumerate(sheets):
        sheet = book.create_sheet(f"Part {i + 1}", i)
        for row in rows:
            sheet.append(row)
    for cell, number_format in dict(formats).items():
        book.worksheets[0][cell].number_format = number_format
    book.save(path := journal.with_name("book.xlsx"))
    return path


def edited(path, *replacements):
    """Change the first worksheet's XML, to get what other programs write."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    for old, new in replacements:
        assert old in parts[SHEET]
        parts[SHEET] = parts[SHEET].replace(old, new)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content.replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>"))
    return path


def test_a_sheet_goes_out_and_comes_back_with_its_text_as_text(journal):
    options = ["=A1", "007", "7", "#N/A", "'quoted", "1-2", " padded ", "two\nlines"]
    variables = {"t": Real(bounds=(0, 1)), "=kind": Choice(options=options), "lid": Binary()}
    problem, path = NamedProblem(vars=variables, maximize="y"), journal.with_name("round1.XLSX")
    designs = suggest(problem, DualityMOPSO(40), n=40, journal=journal, seed=1, sheet=path)
    sheet = (book := openpyxl.load_workbook(path)).active
    assert list(sheet.values) == [
        ("evaluation", *variables, "y"),
        *[(i, *x.values(), None) for i, x in enumerate(designs, 1)],
    ]
    assert ({cell.data_type for cell in sheet["C"]}, {cell.value for cell in sheet["C"][1:]}) == ({"s"}, set(options))

    for i in range(38):
        sheet.cell(i + 2, 5, 50 + i % 7)
    book.save(path)
    assert [record(problem, path, journal=journal) for _ in range(2)] == [38, 0]
    assert table(journal).x2.tolist() == [x["=kind"] for x in designs[:38]]
    assert explain(journal).predict(path) == list(map(pytest.approx, explain(journal).predict(designs)))
    suggest(problem, DualityMOPSO(), n=0, journal=journal, withdraw=path)
    assert explain(journal).pending == []


@pytest.mark.parametrize(
    "sheets",
    [
        pytest.param([[["Runs of May"], [], ROWS[0], ["-", "kg", "s"], ROWS[1], [], ROWS[2]]], id="titles and units"),
        pytest.param([[[None, None, *row] for row in ROWS]], id="indented"),
        pytest.param([[["y", "z"], [7, 7]], [["t"], [0.5]], ROWS], id="on the third worksheet"),
        pytest.param([[ROWS[0], ["0,25", "1,5", " 2 "], [0.75, 1200, True]]], id="numbers as text"),
    ],
)
def test_a_workbook_in_any_layout_gives_the_same_rows(sheets, journal):
    assert (record(line(), workbook(journal, *sheets), journal=journal), stored(journal)) == (2, STORED)


def test_a_wrong_stored_size_loses_no_row(journal):
    path = edited(workbook(journal, ROWS), (b'ref="A1:C3"', b'ref="A1:A1"'))
    assert (record(line(), path, journal=journal), stored(journal)) == (2, STORED)


def test_a_formula_gives_its_stored_value(journal):
    path = edited(workbook(journal, [ROWS[0], [0.25, "=3/2", '=""']], formats={"D2": "0.00"}))
    edited(path, (b"3/2</f><v></v>", b"3/2</f><v>1.5</v>"), (b'<c r="C2">', b'<c r="C2" t="str">'))
    record(line(), path, journal=journal)
    assert stored(journal) == [{"t": 0.25, "y": 1.5, "status": "ok"}]


def test_further_cells_keep_their_kind_and_a_broken_one_is_named(journal):
    rows = [[*ROWS[0], "label", "day", "ratio"], [*ROWS[1], "007", datetime.datetime(2026, 3, 1), "#DIV/0!", "aside"]]
    with pytest.warns(UserWarning, match="row 2, column 'ratio', because it holds the error #DIV/0!"):
        record(line(), workbook(journal, rows), journal=journal)
    assert stored(journal) == [STORED[0] | {"label": "007", "day": "2026-03-01", "column 7": "aside"}]


def test_a_cell_that_is_shown_as_a_percentage_is_read_as_it_is_shown(journal):
    with pytest.raises(ValueError, match=r"'55%' may mean 55 or 0\.55"):
        record(line(), workbook(journal, [ROWS[0], [0.5, 0.55, 1]], formats={"B2": "0%"}), journal=journal)
    path = workbook(journal, [["t", "y (%)"], [0.1, 0.55], [0.2, 41]], formats={"B2": "0.0%", "B3": '0"%"'})
    record(line(minimize="y (%)"), path, journal=journal)
    assert table(journal).f1.tolist() == [55, 41]


@pytest.mark.parametrize(
    ("sheets", "message"),
    [
        ([ROWS, ROWS], "on several worksheets: 'Part 1', 'Part 2'"),
        ([[["notes"]], [["time", "y", "z"], ROWS[1]]], "worksheet 'Part 2' has no column 't'"),
        ([[*ROWS, [0.5, "=B2*2", 1]]], "row 4, column 'y': it has a formula without a stored value"),
        ([[*ROWS, ["=A2", "=B2", "=C2"]]], "3 cells that cannot be read"),
        ([[*ROWS, [0.5, 1, "#N/A"]]], "worksheet 'Part 1', row 4, column 'z': it holds the error #N/A"),
        ([[*ROWS, [0.5, datetime.date(2026, 5, 1), 1]]], "'2026-05-01' is not a number"),
    ],
)
def test_a_workbook_in_doubt_is_refused(sheets, message, journal):
    with pytest.raises(ValueError, match=message):
        record(line(), workbook(journal, *sheets), journal=journal)
    assert not journal.exists()


@pytest.mark.parametrize(
    ("limit", "message"),
    [("MOST_BYTES", "has .* bytes"), ("MOST_UNPACKED_BYTES", "unpacks to"), ("MOST_CELLS", "spans more than")],
)
def test_a_workbook_past_a_limit_is_refused(limit, message, journal, monkeypatch):
    monkeypatch.setattr(f"pymoo_dualpso._campaign.tables.workbooks.{limit}", 5)
    with pytest.raises(ValueError, match=message):
        record(line(), workbook(journal, ROWS), journal=journal)


def test_other_formats_and_damaged_workbooks_are_told_how_to_be_saved(journal):
    (old := journal.with_name("a.xls")).write_bytes(b"\xd0\xcf\x11\xe0" + bytes(500))
    (page := journal.with_name("b.xls")).write_text("<html><table></table></html>")
    with zipfile.ZipFile(other := journal.with_name("a.ods"), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
    for path in (old, page, other, edited(workbook(journal, ROWS), (b"</sheetData>", b""))):
        with pytest.raises(ValueError, match=r"save it as \.xlsx or as CSV"):
            record(line(), path, journal=journal)
    with pytest.raises(ValueError, match=r"the ending \.xlsx or \.csv"):
        suggest(line(), DualityMOPSO(), journal=journal, sheet=journal.with_name("round1.ods"))
    assert not journal.exists()


def test_a_sheet_that_an_earlier_release_wrote_as_csv_under_a_workbooks_name_is_read(journal):
    (path := journal.with_name("round1.xlsx")).write_text("t,y,z\n0.25,1.5,2\n0.75,1200,1\n")
    assert (record(line(), path, journal=journal), stored(journal)) == (2, STORED)


def test_a_text_that_a_workbook_cannot_hold_suggests_nothing(journal):
    problem = NamedProblem(vars={"kind": Choice(options=["\x07a", "\x07b"])}, maximize="y")
    with pytest.raises(ValueError, match="Write the sheet as a CSV file"):
        suggest(problem, DualityMOPSO(), journal=journal, sheet=journal.with_name("a.xlsx"))
    assert not journal.with_name("a.xlsx").exists()
    suggest(problem, DualityMOPSO(), journal=journal, sheet=journal.with_name("a.csv"))
    assert [design["evaluation"] for design in explain(journal).pending] == [1]
