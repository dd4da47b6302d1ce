"""Audacity label tracks, also after a spreadsheet has saved them."""

import csv
from collections.abc import Callable

from earmark.io.annotations.spans import (
    TITLE_SEPARATOR,
    Annotation,
    BadLineError,
    Tiers,
    parse_time,
)
from earmark.wording import some, spelling

DELIMITERS = ("\t", ";", ",", "|", " ")
MAX_HEADING_LINES = 5


def parse_audacity(text: str, warn: Callable[[str], None]) -> Tiers:
    lines = text.split("\n")
    delimiter = _delimiter(lines)
    spans: list[Annotation] = []
    columns: list[str] = []  # named by the last heading, if it has several after the times
    for number, line in enumerate(lines, 1):
        cells = _cells(line, delimiter)
        fields = list(filter(None, cells))
        # A backslash starts the frequency range of the label above.
        if not fields or fields[0].startswith(("\\", "# ")):
            continue
        times = [parse_time(field) for field in fields[:2]]
        if len(times) == 2 and times[0] is not None and times[1] is not None:
            label = " ".join(fields[2:]) if delimiter in " ," else "".join(fields[2:3])
            if columns:
                label = _label_in_table(dict(zip(columns, cells[2:], strict=False)))
            spans.append(Annotation(times[0], times[1], label, number))
            if not label and times[0] != times[1]:
                warn(f"line {number} has no label, and was left out.")
        elif spans or number > MAX_HEADING_LINES or times.count(None) < len(times):
            raise BadLineError(number, f'expected a start, an end and a label: "{line[:60]}".')
        else:
            warn(f'line {number} was taken for a heading: "{line.strip()[:60]}".')
            columns = _named_columns(cells) if delimiter != " " else []
    if unread := [name for name in columns if name not in ("", "label", "title")]:
        warn(f"has columns that were left out: {some(unread)}.")
    return {"labels": spans}


def _named_columns(heading: list[str]) -> list[str]:
    """The names after the times, if they are several. By default the first is that of the label."""
    names = [spelling(cell) for cell in heading[2:]]
    if not (all(heading[:2]) and any(names[1:])):
        return []
    return names if "label" in names else ["label", *names[1:]]


def _label_in_table(row: dict[str, str]) -> str:
    label, title = row.get("label", ""), row.get("title", "")
    return f"{label}{TITLE_SEPARATOR}{title}" if label and title else label


def _delimiter(lines: list[str]) -> str:
    """The one with which most of the opening lines start with two times."""

    def rows_with(delimiter: str) -> int:
        rows = (list(filter(None, _cells(line, delimiter))) for line in lines[:100])
        return sum(len(row) > 1 and None not in map(parse_time, row[:2]) for row in rows)

    return max(DELIMITERS, key=rows_with)


def _cells(line: str, delimiter: str) -> list[str]:
    """Audacity writes quotes as they were typed, while a spreadsheet wraps fields in them."""
    if delimiter == " ":
        return line.split()
    line = line.strip()
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True, strict=True))
    except csv.Error:
        fields = line.split(delimiter)
    return [field.strip() for field in fields]
