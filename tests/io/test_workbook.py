import datetime
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from earmark.errors import EarmarkError
from earmark.io.cell_format import shown
from earmark.io.spreadsheet import read_sheet
from earmark.io.table import MAX_BYTES, MAX_ROWS

MEMORY_CAP_BYTES = 300 * 2**20
HEADER = '<row r="1"><c r="A1" t="inlineStr"><is><t>file</t></is></c></row>'


def workbook(path, **tabs):
    book = openpyxl.Workbook()
    for name, rows in tabs.items():
        page = book.create_sheet(name)
        page.sheet_state = "hidden" if name == "old" else "visible"
        for row in rows:
            page.append(row)
    book.save(path)
    return path


def with_xml(folder, pieces, after=""):
    """A workbook whose one worksheet holds these pieces of XML under its header."""
    path = folder / "sheet.xlsx"
    with (
        zipfile.ZipFile(workbook(folder / "empty.xlsx")) as empty,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as made,
    ):
        for name in set(empty.namelist()) - {"xl/worksheets/sheet1.xml"}:
            made.writestr(name, empty.read(name))
        with made.open("xl/worksheets/sheet1.xml", "w") as file:
            for text in (f"<worksheet><sheetData>{HEADER}", *pieces, f"</sheetData>{after}"):
                file.write(text.encode())
            file.write(b"</worksheet>")
    return path


@pytest.mark.parametrize(
    ("number", "code", "text"),
    [
        (412, "0000", "0412"),
        (12345, "000", "12345"),
        (412, '"T-"0000', "T-0412"),
        (412, r"00\-000;[Red]0", "00-412"),
        (1.1, "0.00", "1.10"),
        (83.456, "0.0", "83.456"),
        (5.5, '0" s"', "5.5 s"),
        (1234.5, "#,##0.00_)", "1234.50"),
        (0.25, "0%", "25%"),
        (0, "0", "0"),
        (-3, "0000", "-3"),
        (5 / 1440, "h:mm", "0:05"),
        (5.5 / 1440, "h:mm", "0:05:30"),
        (83.5 / 86400, "mm:ss.0", "1:23.5"),
        (3723 / 86400, "mm:ss", "62:03"),
        (90 / 86400, "[$-F400]h:mm:ss\\ AM/PM", "0:01:30"),
        (1.5, "[h]:mm:ss", "36:00:00"),
        (22313, "dd/mm/yyyy", "1961-02-01"),
        (22313, "mmm-yy", "1961-02"),
        (22313.5, "m/d/yy h:mm", "1961-02-01 12:00:00"),
        (1e12, "yyyy", "1000000000000"),
    ],
)
def test_a_number_is_read_as_shown_but_never_rounded(number, code, text):
    assert shown(number, code) == text


def test_formats_reach_the_cells(tmp_path):
    book = openpyxl.Workbook()
    book.epoch = openpyxl.utils.datetime.CALENDAR_MAC_1904
    book.active.append(["file", "tape", "end", "date", "kept"])
    book.active.append(["a", 412, datetime.time(0, 5), datetime.date(1961, 2, 1), True])
    book.active["B2"].number_format, book.active["C2"].number_format = "0000", "h:mm"
    book.save(tmp_path / "a.xlsx")
    [row] = read_sheet(tmp_path / "a.xlsx").rows
    assert list(row.cells.values()) == ["a", "0412", "0:05", "1961-02-01", "TRUE"]


def test_every_tab_is_read_or_named(tmp_path):
    tabs = {
        "1961": [["file", "country"], ["a", "Peru"]],
        "1962": [["Box 2"], ["Singer", "File"], ["Ana", "b"]],
        "notes": [["Ask Ana"]],
        "old": [["file"], ["c"]],
    }
    sheet = read_sheet(workbook(tmp_path / "a.xlsx", **tabs))
    assert [(row["file"], row["singer"]) for row in sheet.rows] == [("a", ""), ("b", "Ana")]
    assert sheet.rows[1].place == 'a.xlsx, tab "1962", row 3'
    notes, old = sheet.warnings
    assert '"notes" has no header' in notes and '"old" is hidden' in old


def test_cells_with_no_value_and_hidden_rows_are_named(tmp_path):
    rows = (
        '<row r="2" hidden="1"><c t="inlineStr"><is><r><t>a</t></r><r><t>_x0020_b</t></r>'
        "<rPh><t>ay</t></rPh></is></c></row>"
        '<row r="3"><c r="A3"><f>B1</f><v/></c></row><row><c t="e"><v>#N/A</v></c></row>'
    )
    sheet = read_sheet(with_xml(tmp_path, [rows]))
    assert [row["file"] for row in sheet.rows] == ["a b"]
    assert "cell A3, A4: an error" in sheet.warnings[0] and "row 2: hidden" in sheet.warnings[1]


CELL = '<row r="2"><c r="A2"><v>1</v></c></row>'
HEAVY = {
    "a format in the last cell": ([CELL, '<row r="1048576"><c r="XFD1048576" s="1"/></row>'], ""),
    "formats on many rows": ([CELL, *['<row r="3"><c r="B3" s="1"/></row>' * 10**5] * 4], ""),
    "all cells merged": ([CELL], '<mergeCells><mergeCell ref="A2:XFD1048576"/></mergeCells>'),
    "too many rows": ([CELL * (MAX_ROWS + 1)], "", "250,000 rows"),
    "too large unpacked": ([" " * 2**20] * (MAX_BYTES // 2**20), "", "256 MiB"),
    "nested without end": (["<a>" * 10**6], "", "not a sound"),
}
READ_UNDER_CAP = f"""
import pathlib, resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({MEMORY_CAP_BYTES},) * 2)
from earmark.errors import EarmarkError
from earmark.io.spreadsheet import read_sheet
for name in sys.argv[1:]:
    try:
        print(len(read_sheet(pathlib.Path(name)).rows), "row was read")
    except EarmarkError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap")
def test_heavy_workbooks_are_read_or_refused_under_a_memory_cap(tmp_path, monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "1")  # openpyxl imports numpy
    paths = []
    for name, (pieces, after, *_) in HEAVY.items():
        (tmp_path / name).mkdir()
        paths.append(with_xml(tmp_path / name, pieces, after))
    command = [sys.executable, "-c", READ_UNDER_CAP, *paths]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    for line, (_, _, *cause) in zip(lines, HEAVY.values(), strict=True):
        assert (cause or ["1 row was read"])[0] in line


def test_text_has_the_same_limit_on_rows(tmp_path, monkeypatch):
    monkeypatch.setattr("earmark.io.table.MAX_ROWS", 100)
    (tmp_path / "a.csv").write_text("file\n" + ",\n" * 5000 + "a\n" * 99)
    assert read_sheet(tmp_path / "a.csv").rows[0].number == 5002
    (tmp_path / "a.csv").write_text("file\n" + "a\n" * 100)
    with pytest.raises(EarmarkError, match="over 100 rows"):
        read_sheet(tmp_path / "a.csv")
