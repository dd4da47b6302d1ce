"""Spreadsheets as people keep them: CSV in any common dialect and encoding, or xlsx."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from pathlib import Path, PureWindowsPath

from earmark.errors import EarmarkError
from earmark.io.delimited import likely_delimiters, split_table
from earmark.io.table import Cells, Table, check_size, column_letters
from earmark.io.text import decode_text
from earmark.wording import some

PERFORMER_COLUMNS = ("group", "performer", "artist", "singer")

HEADER_WITHIN_ROWS = 30
DITTO_MARKS = frozenset({'"', "\u201c", "\u201d", "\u3003", "''", '-"-', "-||-", "-//-"})
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


@dataclass(frozen=True)
class Row:
    """A row's trimmed text by column name. `number` is the one that a spreadsheet shows."""

    sheet: Path
    number: int
    cells: dict[str, str]
    tab: str = ""  # named only where several were read

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column_name(column), "")

    @property
    def place(self) -> str:
        """The row as a message should name it."""
        return f"{_name(self.sheet, self.tab)}, row {self.number}"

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
    """Read the table whose header is the first row that has all the `required` columns.

    Every visible tab of a workbook that has such a header is read, one after another.
    """
    wanted, warnings = {column_name(name) for name in required}, list[str]()
    try:
        with path.open("rb") as file:
            magic = file.read(4)
        if magic == b"\xd0\xcf\x11\xe0":
            raise EarmarkError(f"{path} is an old or locked Excel file. Save it as xlsx or CSV.")
        if magic == b"PK\x03\x04":
            tables = _tabs_with_header(path, wanted, warnings)
        else:
            check_size(path, size=path.stat().st_size)
            text = decode_text(path, path.read_bytes(), warnings.append, encoding)
            tables = [_text_table(path, re.sub(r"\r+\n|\r", "\n", text), wanted)]
    except OSError as error:
        raise EarmarkError(f"cannot read the sheet {path}: {error.strerror}.") from error
    columns: dict[str, None] = {}
    rows: list[Row] = []
    for table in tables:
        tab, number = table.tab if tables[1:] else "", _header_row(table, wanted) or 0
        names = _column_names(_name(path, tab), table.rows[number])
        check_size(path, cells=(len(rows) + len(table.rows)) * len(names))
        columns |= dict.fromkeys(names.values())
        found = list(_rows(path.absolute(), tab, table, number, names))
        doubts = [*table.warnings, *_doubts(table, number, found)]
        warnings += (f"{_name(path, tab)}, {doubt}" for doubt in doubts)
        rows += found
    return Sheet(tuple(columns), tuple(rows), tuple(warnings))


def _name(path: Path, tab: str) -> str:
    return f'{path.name}, tab "{tab}"' if tab else path.name


def _exists(path: Path) -> bool:
    try:
        return path.exists()
    except OSError:
        return False


def _tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.translate(INVISIBLE).replace("\xa0", " ")).strip()


def _text_table(path: Path, text: str, wanted: set[str]) -> Table:
    openings = []
    for delimiter in likely_delimiters(text):
        openings.append(split_table(path, text, delimiter, HEADER_WITHIN_ROWS))
        if _header_row(openings[-1], wanted):
            table = split_table(path, text, delimiter)
            if table.fault:
                raise EarmarkError(f"{path.name}, {table.fault}")
            return table
    if openings[0].fault:
        raise EarmarkError(f"{path.name}, {openings[0].fault}")
    raise _no_header(path, wanted, openings)


def _tabs_with_header(path: Path, wanted: set[str], warnings: list[str]) -> list[Table]:
    # Imported late, since openpyxl is slow to load.
    from earmark.io.workbook import read_workbook

    tabs = [table for table in read_workbook(path) if table.rows]
    headed = [table for table in tabs if _header_row(table, wanted)]
    if not headed:
        raise _no_header(path, wanted, tabs)
    chosen = [table for table in headed if not table.is_hidden] or headed[:1]
    for table in tabs:
        if not any(table is each for each in chosen):
            columns = " and ".join(f'"{name}"' for name in sorted(wanted))
            reason = "is hidden" if table.is_hidden else f"has no header with {columns}"
            warnings.append(f"{_name(path, table.tab)} {reason}, and was left out.")
    return chosen


def _opening_rows(table: Table) -> Iterator[tuple[int, set[str]]]:
    for number, cells in islice(table.rows.items(), HEADER_WITHIN_ROWS):
        yield number, set(map(column_name, cells.values()))


def _header_row(table: Table, wanted: set[str]) -> int | None:
    return next((number for number, names in _opening_rows(table) if wanted <= names), None)


def _column_names(where: str, header: Cells) -> Cells:
    names = {column: name for column, text in header.items() if (name := column_name(text))}
    for name, times in Counter(names.values()).items():
        if times > 1:
            raise EarmarkError(f'{where} has two columns named "{name}". Rename one.')
    return names


def _rows(path: Path, tab: str, table: Table, header: int, names: Cells) -> Iterator[Row]:
    for number, raw in table.rows.items():
        if number <= header or raw == table.rows[header]:
            continue
        # Only in text can a cell have been divided by mistake.
        if not table.tab and any(_tidy(raw[at]) for at in raw if at >= table.widths[header]):
            raise EarmarkError(
                f"{path.name}, row {number} has more cells than the header. "
                "Put quotation marks around text that holds the separator."
            )
        cells = {name: _tidy(raw.get(column, "")) for column, name in names.items()}
        if any(cells.values()):
            yield Row(path, number, cells, tab)


def _doubts(table: Table, header: int, rows: list[Row]) -> Iterator[str]:
    """What a person would read in the table, and a program does not."""
    filled = {column for number, cells in table.rows.items() if number > header for column in cells}
    # A first column with no heading is the row numbers that pandas and R write.
    if unnamed := sorted(filled - {0, *table.rows[header]}):
        yield f"column {some(list(map(column_letters, unnamed)))}: no heading, so left out."
    if dittos := [
        str(row.number) for row in rows if not DITTO_MARKS.isdisjoint(row.cells.values())
    ]:
        yield f"row {some(dittos)}: a ditto mark was read as it stands. Type the value out."


def _no_header(path: Path, wanted: set[str], tables: Iterable[Table]) -> EarmarkError:
    headings = {name for table in tables for _, names in _opening_rows(table) for name in names}
    missing = min(wanted - headings or wanted)
    near = get_close_matches(missing, headings - wanted, n=1)
    remedy = f'If it is "{near[0]}", rename that.' if near else "Name it in a header row."
    return EarmarkError(f'{path} has no column "{missing}". {remedy}')
