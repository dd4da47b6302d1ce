"""Reads the worksheets of an xlsx file, in time and memory that follow their filled cells.

openpyxl makes an object for every cell up to the last one that has a format.
"""

import re
import zipfile
import zlib
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils.cell import coordinate_to_tuple

from earmark.errors import EarmarkError
from earmark.io.cell_format import shown
from earmark.io.table import Table, check_size, column_letters
from earmark.io.xlsx_package import Element, Package
from earmark.wording import some

# Dates in East Asian locales, whose formats the standard leaves to the program.
_LOCAL_FORMATS = dict.fromkeys((*range(27, 32), 36, *range(50, 59)), "yyyy-mm-dd")
_DAMAGE = (zipfile.BadZipFile, zlib.error, expat.ExpatError, EOFError, OSError, RuntimeError)
_DAMAGE_TO_VALUES = (LookupError, ValueError, TypeError, UnboundLocalError)


@dataclass(frozen=True)
class _Book:
    """What all worksheets share: texts by their index, and number formats by that of a style."""

    path: Path
    strings: list[str]
    formats: list[str]
    is_1904: bool


def read_workbook(path: Path) -> list[Table]:
    try:
        with zipfile.ZipFile(path) as archive:
            if "content.xml" in archive.namelist():
                raise EarmarkError(f"{path} is an OpenDocument file. Save it as xlsx or CSV.")
            return _tables(path, Package(path, archive))
    except (*_DAMAGE, *_DAMAGE_TO_VALUES) as error:
        raise EarmarkError(f"{path} is not a sound xlsx file. Save it as xlsx or CSV.") from error


def _tables(path: Path, package: Package) -> list[Table]:
    main = dict(package.relations("").values())["officeDocument"]
    related = package.relations(main)
    by_kind = dict(related.values())
    kinds = ("worksheet", "sharedStrings", "styles")
    package.check_size([main, *(part for kind, part in related.values() if kind in kinds)])
    tabs, is_1904 = {}, False
    for name, found, _ in package.elements(main):
        if name == "workbookPr" and "date1904" in found:
            is_1904 = found["date1904"] in ("1", "true")
        elif name == "sheet":
            [key] = (value for attribute, value in found.items() if attribute.endswith(":id"))
            if related[key][0] == "worksheet":
                tabs[related[key][1]] = Table(
                    found["name"], found.get("state", "visible") != "visible"
                )
    strings, styles = (package.elements(by_kind[k]) if k in by_kind else () for k in kinds[1:])
    book = _Book(path, _strings(strings), _formats(styles), is_1904)
    for part, table in tabs.items():
        _Worksheet(book, table).read(package.elements(part))
    return list(tabs.values())


def _strings(elements: Iterable[Element]) -> list[str]:
    strings, runs = [], []
    for name, _, text in elements:
        if name == "t":
            runs.append(text)
        elif name == "rPh":  # how the text before is pronounced
            runs.pop()
        elif name == "si":
            strings.append(_unescaped("".join(runs)))
            runs = []
    return strings


def _formats(elements: Iterable[Element]) -> list[str]:
    codes, used = {**BUILTIN_FORMATS, **_LOCAL_FORMATS}, []
    for name, found, _ in elements:
        if name == "numFmt":
            codes[int(found["numFmtId"])] = found["formatCode"]
        elif name == "xf":
            used.append(codes.get(int(found.get("numFmtId", 0)), "General"))
        elif name == "cellStyleXfs":  # named styles, to which no cell refers by number
            used = []
        elif name == "cellXfs":
            break
    return used


def _unescaped(text: str) -> str:
    return re.sub("_x(00[0-9A-F]{2})_", lambda match: chr(int(match[1], 16)), text)


class _Worksheet:
    def __init__(self, book: _Book, table: Table) -> None:
        self._book, self._table = book, table
        self._row, self._column = 1, 0  # of the next cell, should it not say
        self._unknown: list[str] = []
        self._hidden: list[str] = []
        self._merged: list[str] = []

    def read(self, elements: Iterable[Element]) -> None:
        texts: list[str] = []
        has_formula = False
        for name, found, text in elements:
            if name in ("v", "t"):
                texts.append(text)
            elif name == "c":
                self._add_cell(found, "".join(texts), has_formula)
                texts, has_formula = [], False
            elif name == "row":
                self._end_row(found)
            elif name == "f":
                has_formula = True
            elif name == "rPh":
                texts.pop()
            elif name == "mergeCell":
                self._merged.append(found["ref"])
        self._fill_merged()
        if self._unknown:
            self._table.warnings.append(
                f"cell {some(self._unknown)}: an error, or a formula that was saved without its "
                "result, so read as empty."
            )
        if self._hidden:
            self._table.warnings.append(f"row {some(self._hidden)}: hidden, but read all the same.")

    def _add_cell(self, found: dict[str, str], value: str, has_formula: bool) -> None:
        if "r" in found:
            self._row, column = coordinate_to_tuple(found["r"])
            self._column = column - 1
        kind = found.get("t", "n")
        if kind == "e" or (has_formula and not value and kind != "str"):
            self._unknown.append(f"{column_letters(self._column)}{self._row}")
        elif value and (text := self._text(kind, value, int(found.get("s", 0)))).strip():
            self._table.rows.setdefault(self._row, {})[self._column] = text
        self._column += 1

    def _text(self, kind: str, value: str, style: int) -> str:
        book = self._book
        match kind:
            case "s":
                return book.strings[int(value)]
            case "n":
                code = book.formats[style] if 0 <= style < len(book.formats) else "General"
                return shown(float(value), code, book.is_1904)
            case "b":
                return "FALSE" if value == "0" else "TRUE"
            case "d":
                return value.removesuffix("Z").removesuffix("T00:00:00").replace("T", " ")
        return _unescaped(value)

    def _end_row(self, found: dict[str, str]) -> None:
        if found.get("hidden") in ("1", "true") and self._row in self._table.rows:
            self._hidden.append(str(self._row))
        self._row, self._column = int(found.get("r", self._row)) + 1, 0

    def _fill_merged(self) -> None:
        """A cell that is merged down several rows holds for each of them that has anything."""
        rows, filled = self._table.rows, 0
        numbers = sorted(rows)
        for area in self._merged:
            first, _, last = area.partition(":")
            (top, column), (bottom, _) = map(coordinate_to_tuple, (first, last or first))
            if text := rows.get(top, {}).get(column - 1):
                below = numbers[bisect_right(numbers, top) : bisect_right(numbers, bottom)]
                check_size(self._book.path, cells=(filled := filled + len(below)))
                for number in below:
                    rows[number][column - 1] = text
