import csv
import datetime
import unicodedata

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from earmark.errors import EarmarkError
from earmark.io.annotations.spans import parse_time
from earmark.io.spreadsheet import read_sheet

CLEAN = 'file,country,title\na.wav,Côte d\'Ivoire,"Rain, at last"\nb.wav,Peru,\n'
CELLS = [
    {"file": "a.wav", "country": "Côte d'Ivoire", "title": "Rain, at last"},
    {"file": "b.wav", "country": "Peru", "title": ""},
]


def semicolons(text):
    return text.replace(",", ";").replace("Rain;", "Rain,")


def sheet_of(folder, contents, **options):
    path = folder / "sheet.csv"
    path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
    return read_sheet(path, **options)


SAVED_AS = {
    "clean": CLEAN,
    "mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.encode("utf-16"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "windows lines": CLEAN.replace("\n", "\r\n"),
    "old mac lines": CLEAN.replace("\n", "\r"),
    "semicolons": semicolons(CLEAN),
    "declared separator": "sep=;\n" + semicolons(CLEAN),
    "tabs": semicolons(CLEAN).replace(";", "\t"),
    "title": "Tapes, 1961; box 3\n\n" + CLEAN,
    "headings": CLEAN.replace("file,country,title", " File,Country\xa0,TITLE"),
    "padded": CLEAN.replace("a.wav,", " a.wav , ").replace('last"', 'last" '),
    "empty rows": CLEAN.replace("b.wav", "\n,,\nb.wav") + ",,\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "short row": CLEAN.replace("Peru,", "Peru"),
    "header again": CLEAN.replace("b.wav", "file,country,title\nb.wav"),
    "accents apart": unicodedata.normalize("NFD", CLEAN),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_way_of_saving_reads_alike(tmp_path, form):
    sheet = sheet_of(tmp_path, SAVED_AS[form])
    assert [row.cells for row in sheet.rows] == CELLS
    assert (sheet.columns, sheet.warnings) == (("file", "country", "title"), ())


def test_a_guessed_code_page_is_told_and_can_be_given(tmp_path):
    guessed = sheet_of(tmp_path, CLEAN.encode("cp1252"))
    assert [row.cells for row in guessed.rows] == CELLS
    assert "Côte" in guessed.warnings[0]
    given = sheet_of(tmp_path, "file\nпляж.wav".encode("cp1251"), encoding="cp1251")
    assert (given.rows[0]["file"], given.warnings) == ("пляж.wav", ())


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    sheet = sheet_of(tmp_path, 'Title\n\nfile,note\na.wav,"two\nlines"\n\nb.wav,\n')
    assert [row.place for row in sheet.rows] == ["sheet.csv, row 4", "sheet.csv, row 6"]


def test_a_workbook_gives_what_its_cells_show(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the collection"])
    page = book.create_sheet()
    page.append(["Box 3"])
    page.append(["File", "Country", "Tape", "Date"])
    page.append(["a.wav", "Peru", 12.0, datetime.date(1961, 2, 1)])
    page.append(["b.wav", None, 0.1 + 0.2])
    page.merge_cells("B3:B4")
    book.save(tmp_path / "sheet.xlsx")
    assert [
        (row.number, *row.cells.values()) for row in read_sheet(tmp_path / "sheet.xlsx").rows
    ] == [
        (3, "a.wav", "Peru", "12", "1961-02-01"),
        (4, "b.wav", "Peru", "0.3", ""),
    ]


def test_files_are_found_however_their_names_were_typed(tmp_path):
    (tmp_path / "box").mkdir()
    song = tmp_path / "box" / unicodedata.normalize("NFD", "été, 1.wav")
    song.touch()
    sheet = sheet_of(tmp_path, f'file\n"box/été, 1.wav"\n"box\\été, 1.wav"\n"{song}"\n')
    assert [row.path().samefile(song) for row in sheet.rows] == [True] * 3


@pytest.mark.parametrize(
    "text", ["1,234.5", "1.234,5", "1\u202f234,5", "\uff11234\uff0e5", "1234.5 s"]
)
def test_times_take_thousands_wide_digits_and_a_unit(text):
    assert parse_time(text) == 1234.5


def test_times_take_commas_and_colons(tmp_path):
    sheet = sheet_of(tmp_path, "file;start\na;83.5\nb;83,5\nc;1:23,5\nd;0:01:23.5\ne;soon\n")
    assert [parse_time(row["start"]) for row in sheet.rows] == [83.5] * 4 + [None]


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        ("", 'no column "file"'),
        ("files,country\na.wav,Peru", 'If it is "files"'),
        ("file,place,Place\n", 'two columns named "place"'),
        ("file,country\na.wav,Korea, South\n", "row 2 has more cells"),
        ('file,title\na.wav,x\nb.wav,"Rain\nc.wav,y\n', "row 3: a quotation mark"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or locked Excel"),
        (b"PK\x03\x04 and no more", "not a sound xlsx"),
    ],
)
def test_a_faulty_sheet_is_refused_with_its_cause(tmp_path, contents, cause):
    with pytest.raises(EarmarkError, match=cause):
        sheet_of(tmp_path, contents)


@given(
    titles=st.lists(st.text('aé中",;\t|\n ').map(str.strip), min_size=1, max_size=5),
    delimiter=st.sampled_from(",;\t"),
)
def test_any_text_survives_any_delimiter(tmp_path_factory, titles, delimiter):
    path = tmp_path_factory.mktemp("sheet") / "sheet.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        rows = [("file", "title"), *(("a.wav", title) for title in titles)]
        csv.writer(file, delimiter=delimiter).writerows(rows)
    assert [row["title"] for row in read_sheet(path).rows] == titles


@given(contents=st.binary(max_size=60))
def test_any_bytes_are_read_or_refused(tmp_path_factory, contents):
    try:
        sheet = sheet_of(tmp_path_factory.mktemp("sheet"), b"file,title\n" + contents)
    except EarmarkError as error:
        assert "sheet.csv" in str(error)
    else:
        assert sheet.columns == ("file", "title")


@pytest.mark.parametrize(
    ("typed", "read"),
    [
        ('"Jolene" (cover)', '"Jolene" (cover)'),
        ('"Rain, rain" and "Sun"', '"Rain, rain" and "Sun"'),
        ('7" single', '7" single'),
        ('="0412"', "0412"),
        ('"\nsecond line"', "second line"),
    ],
)
def test_quotation_marks_that_quote_nothing_are_text(tmp_path, typed, read):
    sheet = sheet_of(tmp_path, f"file,title\na.wav,{typed}\nb.wav,{typed}\n")
    assert [row["title"] for row in sheet.rows] == [read] * 2 and sheet.warnings == ()


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize(
    "cells", [['"', "Mali"], ["Ana", '"'], ['"', '"']], ids=["first", "last", "both"]
)
@pytest.mark.parametrize("dittos", [1, 2, 3])
def test_ditto_marks_swallow_no_row(tmp_path, delimiter, cells, dittos):
    rows = [["file", "singer", "country"], ["a", "Ana", "Peru"], *[["b", *cells]] * dittos]
    sheet = sheet_of(tmp_path, "".join(delimiter.join(row) + "\n" for row in rows))
    assert [list(row.cells.values()) for row in sheet.rows] == rows[1:]
    assert len(sheet.warnings) == 1 and "row 3" in sheet.warnings[0]


def test_what_was_not_read_as_it_looks_is_named(tmp_path):
    [swallowed] = sheet_of(tmp_path, 'file,title\na.wav,"Rain\nb.wav,12"\n').warnings
    assert "row 2: quotation marks make one cell of 2 lines" in swallowed
    [unnamed] = sheet_of(tmp_path, ",file,,title\n0,a.wav,Peru,Rain\n").warnings
    assert "column C: no heading" in unnamed
