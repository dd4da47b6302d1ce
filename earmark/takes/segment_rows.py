"""Reads the rows of a `segments.csv` that may have been through a spreadsheet or a text editor."""

import csv
import io
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import NoReturn

from earmark.errors import EarmarkError
from earmark.io.annotations.spans import BadLineError, parse_time
from earmark.io.delimited import split_table
from earmark.io.text import decode_text
from earmark.takes.tables import RESTRICTED, SEGMENT_COLUMNS, uncell
from earmark.wording import spelling

NEEDED_COLUMNS = ("start", "end", "label", "title")
MAX_HEADING_LINES = 5
MAX_COLUMNS = 200
_YES = ("yes", "y", "true", "x", "1", "restricted")
_NO = ("no", "n", "false", "0", "")
_LETTER = re.compile(r"[^\W\d]")


@dataclass(frozen=True, slots=True)
class Row:
    """A row as typed. Bytes that are not UTF-8 stand in its text as lone surrogates.

    `restricted` is None where the table has no such column, and `columns` are the user's own.
    """

    line: int
    start: float
    end: float
    label: str
    title: str
    confidence: float | None
    tempo: float | None
    restricted: bool | None
    columns: dict[str, str]


def read_rows(path: Path, data: bytes) -> list[Row]:
    """The rows in order of time. Raises BadLineError."""
    lines = io.StringIO(_decoded(path, data), newline="").readlines()
    skipped, delimiter, header = _find_header(lines)
    rows = []
    for span, cells in _records(lines[skipped:], delimiter, skipped):
        if not _is_well_quoted(typed := lines[span.start : span.stop], delimiter):
            cells = _with_quotes_as_typed(path, span.start + 1, typed, delimiter)
        rows.append(_row(span.stop, header, _fitted(span.stop, header, cells, delimiter)))
    return sorted(rows, key=lambda row: row.start)


def _decoded(path: Path, data: bytes) -> str:
    def refuse_to_guess(_: str) -> NoReturn:
        raise EarmarkError

    try:
        return decode_text(path, data, refuse_to_guess)
    except EarmarkError:
        return data.decode("utf-8-sig", "surrogateescape")


def _records(lines: list[str], delimiter: str, skipped: int) -> Iterator[tuple[range, list[str]]]:
    """Each row's cells, and which lines of the file it takes up, counted from 0."""
    table, span = csv.reader(lines, delimiter=delimiter), range(skipped)
    try:
        for cells in table:
            span = range(span.stop, table.line_num + skipped)
            if any(map(str.strip, cells)):
                yield span, cells
    except csv.Error as error:
        raise BadLineError(table.line_num + skipped, f"{error}.") from error


def _is_well_quoted(lines: list[str], delimiter: str) -> bool:
    with suppress(csv.Error):
        return bool(list(csv.reader(lines, delimiter=delimiter, strict=True)))
    return False


def _with_quotes_as_typed(path: Path, line: int, lines: list[str], delimiter: str) -> list[str]:
    """The `csv` module drops the marks of `"Jolene" (cover)`, and lets a lone one swallow rows."""
    table = split_table(path, "\n".join(each.rstrip("\r\n") for each in lines), delimiter)
    if table.fault or list(table.rows) != [1]:
        raise BadLineError(line, "a quotation mark is not closed.")
    return [table.rows[1].get(column, "") for column in range(table.widths[1])]


def _find_header(lines: list[str]) -> tuple[int, str, list[str]]:
    """The heading's line, the delimiter and the names, with Earmark's own in lower case."""
    for number, line in enumerate(lines[:MAX_HEADING_LINES], 1):
        for delimiter in ",;\t":
            for _, cells in _records([line], delimiter, number - 1):
                header = [_column_name(each) for each in cells]
                if set(NEEDED_COLUMNS) <= set(header):
                    _check_header(number, header)
                    return number, delimiter, header
    raise BadLineError(1, f"expected the columns {', '.join(NEEDED_COLUMNS)}.")


def _column_name(text: str) -> str:
    is_ours = spelling(text) in (*SEGMENT_COLUMNS, RESTRICTED)
    return spelling(text) if is_ours else uncell(text.strip())


def _check_header(line: int, header: list[str]) -> None:
    names = list(filter(None, header))
    if len(names) > MAX_COLUMNS:
        raise BadLineError(line, f"the table has over {MAX_COLUMNS} columns.")
    if twice := [name for name in names if names.count(name) > 1]:
        raise BadLineError(line, f'two columns are called "{twice[0]}".')
    # Taken as the user's own, it would restrict nothing, and what it marks would be handed out.
    near = [name for name in names if get_close_matches(spelling(name), [RESTRICTED], cutoff=0.85)]
    if near and RESTRICTED not in names:
        raise BadLineError(
            line, f'call the column "{near[0]}" either "{RESTRICTED}" or something less like it.'
        )


def _fitted(line: int, header: list[str], cells: list[str], delimiter: str) -> list[str]:
    """Join a title that was typed with commas and no quotes, where only the tempo can follow it."""
    title = header.index("title")
    if header[title + 1 :] in ([], ["tempo"]) and len(cells) > title + 1:
        parts, tempo = cells[title:], []
        if header[-1] == "tempo" and _could_be_tempo(parts[-1]):
            tempo = [parts.pop()]
        if all(map(str.strip, parts)) and not any(map(_could_be_tempo, parts[1:])):
            cells = [*cells[:title], delimiter.join(parts), *tempo]
    named = header + [""] * (len(cells) - len(header))
    if stray := [
        text for name, text in zip(named, cells, strict=False) if text.strip() and not name
    ]:
        raise BadLineError(
            line,
            f'"{stray[0].strip()[:40]}" is in no column. Give its column a heading, or put quotes '
            f'around a title with a "{delimiter}" in it.',
        )
    return cells


def _could_be_tempo(text: str) -> bool:
    return not text.strip() or (parse_time(text) is not None and not text.startswith(" "))


def _row(line: int, header: list[str], cells: list[str]) -> Row:
    named = dict.fromkeys(header, "") | dict(zip(header, cells, strict=False))
    named.pop("", None)
    start, end = (parse_time(named.pop(name)) for name in ("start", "end"))
    if start is None or end is None:
        raise BadLineError(line, "start and end must be times in seconds.")
    tempo = named.pop("tempo", "").strip()
    if tempo and not 0 < (parse_time(tempo) or 0) < 10_000:
        raise BadLineError(
            line, f'"{tempo[:40]}" is no tempo. If it is part of the title, put quotes around that.'
        )
    # It is the column next to the label, and its cells are never kept.
    confidence = named.pop("confidence", "").strip()
    if not named["title"].strip() and parse_time(confidence) is None and _LETTER.search(confidence):
        raise BadLineError(
            line, f'"{confidence[:40]}" is no confidence. If it is the title, move it there.'
        )
    return Row(
        line,
        start,
        end,
        label=named.pop("label"),
        title=named.pop("title"),
        confidence=parse_time(confidence),
        tempo=parse_time(tempo),
        restricted=_yes_or_no(line, named.pop(RESTRICTED)) if RESTRICTED in named else None,
        columns=named,
    )


def _yes_or_no(line: int, text: str) -> bool:
    if spelling(text) not in (*_YES, *_NO):
        raise BadLineError(line, f'{RESTRICTED} must be yes or empty, not "{text[:40]}".')
    return spelling(text) in _YES
