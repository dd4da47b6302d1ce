"""Raven selection tables, as Raven Pro, Raven Lite and BirdNET write them."""

import csv
import re
from collections import defaultdict
from dataclasses import replace

from earmark.io.annotations.spans import Annotation, BadLineError, Tiers, parse_time
from earmark.wording import spelling

BEGIN, END, OFFSET = "begin time (s)", "end time (s)", "file offset (s)"
HEADER_WITHIN_LINES = 5
MAX_LABEL_COLUMNS = 32

_USUAL_LABELS = ("annotation", "label", "class", "common name", "species", "call type", "type")
# Raven's own columns: all but these few end in their unit.
_MEASUREMENT = re.compile(r"selection|view|channel|confidence|(begin|end) .*|.*\(.*\)|")

_Row = tuple[int, dict[str, str]]  # its line, and its cells by heading


def is_raven(text: str) -> bool:
    return _header(text.split("\n", HEADER_WITHIN_LINES)[:HEADER_WITHIN_LINES]) is not None


def parse_raven(text: str) -> dict[str, Tiers]:
    """A tier for each column of labels, by the recording that the rows name, or under ""."""
    names, rows = _table(text.split("\n"))
    columns = [name for name in names if not _MEASUREMENT.fullmatch(name)]
    usual = [name for name in _USUAL_LABELS if name in columns]
    columns = list(dict.fromkeys(usual + columns))[:MAX_LABEL_COLUMNS]
    by_file: dict[str, list[_Row]] = defaultdict(list)
    for row in rows:
        by_file[row[1].get("begin path") or row[1].get("begin file", "")].append(row)
    if len(by_file) > 1 and OFFSET not in names:
        raise BadLineError(
            rows[0][0], 'times run on across several files. In Raven, add "File Offset (s)".'
        )
    tables = {
        file: {name: _merged([_span(row, name) for row in own]) for name in columns}
        for file, own in by_file.items()
    }
    # A recording in which nothing has a label yet says nothing of the others.
    return {file: tiers for file, tiers in tables.items() if any(tiers.values())} or {"": {}}


def _header(lines: list[str]) -> tuple[int, str] | None:
    """The index of the header's line, and its delimiter."""
    for index, line in enumerate(lines[:HEADER_WITHIN_LINES]):
        if BEGIN in (text := spelling(line[:2000])) and END in text:
            return index, max("\t;,", key=line.count)
    return None


def _table(lines: list[str]) -> tuple[list[str], list[_Row]]:
    first, delimiter = _header(lines) or (0, "\t")
    names = [spelling(name) for name in _cells(lines[first], delimiter)]
    rows = []
    for number, line in enumerate(lines[first + 1 :], first + 2):
        cells = _cells(line, delimiter)
        if any(cells) and line != lines[first]:
            rows.append((number, dict(zip(names, cells, strict=False))))
    return names, rows


def _cells(line: str, delimiter: str) -> list[str]:
    """Raven writes quotes as they were typed, while a spreadsheet wraps cells in them."""
    try:
        cells = next(csv.reader([line], delimiter=delimiter, strict=True), [])
    except csv.Error:
        cells = line.split(delimiter)
    return [cell.strip() for cell in cells]


def _span(row: _Row, column: str) -> Annotation:
    line, cells = row
    begin, end = (parse_time(cells.get(name, "")) for name in (BEGIN, END))
    start = parse_time(cells[OFFSET]) if cells.get(OFFSET) else begin
    if begin is None or end is None or start is None:
        raise BadLineError(line, "expected a begin time and an end time, in seconds.")
    return Annotation(start, end + (start - begin), cells.get(column, ""), line)


def _merged(spans: list[Annotation]) -> list[Annotation]:
    """A selection has a row for each view, and boxes at different frequencies may overlap."""
    merged: list[Annotation] = []
    for span in sorted((span for span in spans if span.label), key=lambda span: span.start):
        if merged and span.label == merged[-1].label and span.start < min(span.end, merged[-1].end):
            merged[-1] = replace(merged[-1], end=max(span.end, merged[-1].end))
        else:
            merged.append(span)
    return merged
