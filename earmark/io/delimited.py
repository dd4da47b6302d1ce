"""Splits CSV and TSV text, in which people also type quotation marks that quote nothing.

The `csv` module must either refuse `"Jolene" (cover)`, or let a ditto mark swallow whole rows.
"""

import re
from collections.abc import Iterator
from pathlib import Path

from earmark.io.table import MAX_COLUMNS, Table, check_size

DELIMITERS = ",;\t|"
SNIFFED_LINES = 30

_QUOTED = re.compile(r'"((?:[^"]|"")*+)"')
# How exports keep Excel from dropping zeros.
_AS_FORMULA = re.compile(r'="([^"]*)"')


def likely_delimiters(text: str) -> list[str]:
    opening = text[: 2**16].splitlines()[:SNIFFED_LINES]
    return sorted(DELIMITERS, key=lambda each: -sum(each in line for line in opening))


def split_table(path: Path, text: str, delimiter: str, max_rows: int | None = None) -> Table:
    """`text` has only line feeds between its lines. `max_rows` stops early, to find a header."""
    table, cells = Table(), 0
    for number, row in _Splitter(text, delimiter, table).rows():
        filled = {column: _unwrapped(cell) for column, cell in enumerate(row) if cell.strip()}
        if filled:
            table.rows[number], table.widths[number] = filled, len(row)
            check_size(path, rows=len(table.rows), cells=(cells := cells + len(filled)))
            if len(table.rows) == max_rows:
                break
    return table


def _unwrapped(cell: str) -> str:
    match = cell.startswith("=") and _AS_FORMULA.fullmatch(cell)
    return match[1] if match else cell


class _Splitter:
    def __init__(self, text: str, delimiter: str, table: Table) -> None:
        self._text, self._delimiter, self._table = text, delimiter, table
        self._rest_of_cell = re.compile(rf"[^{delimiter}\n]*")
        self._empty_rows = re.compile(rf"[{delimiter}\n ]*\n")
        self._number = 0
        self._width = 0  # of the widest row so far, which is the header once that has passed

    def rows(self) -> Iterator[tuple[int, list[str]]]:
        text, start = self._text, 0
        while start < len(text) and not self._table.fault:
            if empty := self._empty_rows.match(text, start):
                self._number += text.count("\n", start, empty.end())
                start = empty.end()
            self._number += 1
            line = text[start : (end := self._end_of_line(start))]
            if '"' in line:
                row, end = self._row_with_quotes(start, self._count_cells(start, end))
            else:
                row = line.split(self._delimiter, MAX_COLUMNS)
            self._width = max(self._width, len(row))
            if not self._table.fault:
                yield self._number, row
            start = end + 1

    def _row_with_quotes(self, position: int, plain_cells: int) -> tuple[list[str], int]:
        row = []
        while True:
            cell, position = self._cell(position, plain_cells)
            row.append(cell)
            if not self._text.startswith(self._delimiter, position) or len(row) > MAX_COLUMNS:
                return row, self._end_of_line(position)
            position += 1

    def _cell(self, start: int, plain_cells: int) -> tuple[str, int]:
        """A cell's text and its end. `plain_cells` is its line's count if nothing is quoted."""
        text, end = self._text, self._end_of_cell(start)
        plain = text[start:end]
        if not plain.lstrip(" ").startswith('"'):
            return plain, end
        quoted = _QUOTED.match(text, start + plain.index('"'))
        close = self._end_of_cell(quoted.end()) if quoted else end
        is_whole = bool(quoted) and not text[quoted.end() if quoted else end : close].strip()
        if plain.strip() == '"' and plain_cells <= self._width:
            ends_at_another = quoted and quoted[1].rstrip(" ").endswith(self._delimiter)
            if not is_whole or ends_at_another:
                return plain, end
        if quoted and is_whole:
            self._warn_if_rows(start, close)
            return quoted[1].replace('""', '"'), close
        if quoted and "\n" not in quoted[1]:
            return text[start:close], close
        self._table.fault = (
            f"row {self._number}: a quotation mark is not closed. "
            "Close it, or save the sheet as xlsx."
        )
        return plain, len(text)

    def _warn_if_rows(self, start: int, end: int) -> None:
        """Two stray quotation marks make one cell of the rows between them."""
        if self._width < 2 or self._text.find("\n", start, end) < 0:
            return
        lines = self._text[self._text.rfind("\n", 0, start) + 1 : self._end_of_line(end)].split(
            "\n"
        )
        if all(line.count(self._delimiter) + 1 == self._width for line in lines):
            self._table.warnings.append(
                f"row {self._number}: quotation marks make one cell of {len(lines)} lines that "
                "look like rows. If they are rows, remove the marks."
            )

    def _count_cells(self, start: int, end: int) -> int:
        return self._text.count(self._delimiter, start, end) + 1

    def _end_of_cell(self, position: int) -> int:
        match = self._rest_of_cell.match(self._text, position)
        return match.end() if match else position

    def _end_of_line(self, position: int) -> int:
        end = self._text.find("\n", position)
        return len(self._text) if end < 0 else end
