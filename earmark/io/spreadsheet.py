"""Spreadsheets as people keep them: CSV in any common dialect and encoding, or xlsx."""

import csv
import datetime
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path, PureWindowsPath
from typing import Any

from earmark.errors import EarmarkError
from earmark.io.text import decode_text

PERFORMER_COLUMNS = ("group", "performer", "artist", "singer")

Table = list[list[str]]

DELIMITERS = ",;\t|"
HEADER_WITHIN_ROWS = 30
LARGEST_BYTES = 512 << 20
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


@dataclass(frozen=True)
class Row:
    """A row's trimmed text by column name. `number` is the one that a spreadsheet shows."""

    sheet: Path
    number: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column_name(column), "")

    @property
    def place(self) -> str:
        """The row as a message should name it."""
        return f"{self.sheet.name}, row {self.number}"

    def path(self, column: str = "file") -> Path:
        """The file that a cell names, absolute or relative to the sheet. It may not exist."""
        typed = self[column].strip('"')
        # Windows writes backslashes, and macOS stores an accent apart from its letter.
        spellings = [
            self.sheet.parent / unicodedata.normalize(form, text)
            for text in (PureWindowsPath(typed).as_posix(), typed)
            for form in ("NFC", "NFD")
        ]
        return next((path for path in spellings if _exists(path)), spellings[0])


@dataclass(frozen=True)
class Sheet:
    """The rows under the header, less empty ones. Show the user any `warnings`."""

    columns: tuple[str, ...]
    rows: tuple[Row, ...]
    warnings: tuple[str, ...] = ()


def column_name(text: str) -> str:
    """The one spelling of a heading: `Dance Type ` and `dance-type` are both `dance_type`."""
    return re.sub(r"[\s_-]+", "_", _tidy(text).casefold()).strip("_:*#")


def read_sheet(
    path: Path, required: Sequence[str] = ("file",), encoding: str | None = None
) -> Sheet:
    """Read the table whose header is the first row that has all the `required` columns."""
    data = _contents(path)
    notes: list[str] = []
    if data.startswith(b"PK\x03\x04"):
        readings = _worksheets(path, data)
    else:
        readings = _dialects(decode_text(path, data, notes.append, encoding))
    wanted, headings = {column_name(name) for name in required}, set()
    for table, fault in readings:
        for index, cells in enumerate(table[:HEADER_WITHIN_ROWS]):
            names = [column_name(cell) for cell in cells]
            if wanted <= set(names):
                if fault:
                    raise EarmarkError(f"{path.name}, row {len(table) + 1}: {fault}")
                rows = tuple(_rows(path.absolute(), names, table, index + 1))
                return Sheet(tuple(filter(None, names)), rows, tuple(notes))
            headings.update(names)
    raise _no_header(path, wanted, headings)


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(INVISIBLE).replace("\xa0", " ")).strip()


def _contents(path: Path) -> bytes:
    try:
        if path.stat().st_size > LARGEST_BYTES:
            raise EarmarkError(f"{path} is over {LARGEST_BYTES >> 20} MB. Divide it into parts.")
        data = path.read_bytes()
    except OSError as error:
        raise EarmarkError(f"cannot read the sheet {path}: {error.strerror}.") from error
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise EarmarkError(f"{path} is an old or locked Excel file. Save it as xlsx or CSV.")
    return data


def _dialects(text: str) -> Iterator[tuple[Table, str]]:
    """The text as split by each delimiter, likeliest first, with any fault that cut it short."""
    opening = text.splitlines()[:HEADER_WITHIN_ROWS]

    def lines_with(delimiter: str) -> int:
        return sum(delimiter in line for line in opening)

    for delimiter in sorted(DELIMITERS, key=lines_with, reverse=True):
        table, fault = _split(text, delimiter)
        if fault:
            table, fault = _split(re.sub(rf'" +(?=[{delimiter}\r\n]|$)', '"', text), delimiter)
        yield table, fault


def _split(text: str, delimiter: str) -> tuple[Table, str]:
    lines = io.StringIO(text, newline=None)
    table: Table = []
    try:
        for cells in csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True):
            table.append(cells)
    except csv.Error:
        return table, "a quotation mark is not closed. Close it, or save the sheet as xlsx."
    return table, ""


def _worksheets(path: Path, data: bytes) -> Iterator[tuple[Table, str]]:
    import openpyxl

    try:
        if (
            sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).filelist)
            > LARGEST_BYTES
        ):
            raise EarmarkError(f"{path} unpacks to over {LARGEST_BYTES >> 20} MB. Save it as CSV.")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), data_only=True)
    except EarmarkError:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
        raise EarmarkError(f"{path} is not a sound xlsx file. Save it as xlsx or CSV.") from error
    for page in sorted(book.worksheets, key=lambda page: page.sheet_state != "visible"):
        table = [[_cell_text(value) for value in row] for row in page.iter_rows(values_only=True)]
        # A cell merged down several rows holds for them all.
        for merged in page.merged_cells.ranges:
            column = merged.min_col - 1
            for cells in table[merged.min_row : merged.max_row]:
                cells[column] = table[merged.min_row - 1][column]
        yield table, ""


def _cell_text(value: Any) -> str:
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    if isinstance(value, float):
        return f"{value:.15g}"
    return "" if value is None else str(value)


def _rows(path: Path, names: list[str], table: Table, first: int) -> Iterator[Row]:
    for name in filter(None, names):
        if names.count(name) > 1:
            raise EarmarkError(f'{path.name} has two columns named "{name}". Rename one.')
    for number, raw in enumerate(table[first:], first + 1):
        cells = [_tidy(cell) for cell in raw]
        if any(cells[len(names) :]):
            raise EarmarkError(
                f"{path.name}, row {number} has more cells than the header. "
                "Put quotation marks around text that holds the separator."
            )
        if any(cells) and raw != table[first - 1]:
            named = zip(names, cells + [""] * len(names), strict=False)
            yield Row(path, number, {name: cell for name, cell in named if name})


def _no_header(path: Path, wanted: set[str], headings: set[str]) -> EarmarkError:
    missing = min(wanted - headings or wanted)
    near = get_close_matches(missing, headings - wanted, n=1)
    remedy = f'If it is "{near[0]}", rename that.' if near else "Name it in a header row."
    return EarmarkError(f'{path} has no column "{missing}". {remedy}')
