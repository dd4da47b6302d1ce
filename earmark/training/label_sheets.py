"""Sheets of labelled clips: a file and a label in each row, and perhaps a start and an end."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from earmark.errors import EarmarkError
from earmark.io.spreadsheet import PERFORMER_COLUMNS, Row, Sheet, column_name
from earmark.takes.discovery import walk
from earmark.training.labels import Label, Warn, listed
from earmark.training.time_columns import TimeColumns, find_time_columns, unused_time_columns
from earmark.wording import some, spelling

COLLECTION_COLUMNS = ("collection", "source")


class Condition(NamedTuple):
    """Picks the rows that have one of these values in a column or, if not `wanted`, the rest."""

    column: str
    values: Sequence[str]
    wanted: bool = True

    def holds(self, row: Row) -> bool:
        return (spelling(row[self.column]) in map(spelling, self.values)) == self.wanted


def sheet_labels(
    sheet: Sheet, label_column: str, where: Sequence[Condition], warn: Warn
) -> Iterator[Label]:
    for warning in sheet.warnings:
        warn(warning)
    rows = list(sheet.rows)
    for condition in where if rows else ():
        _check(condition, sheet, warn)
        rows = list(filter(condition.holds, rows))
    if sheet.rows and not rows:
        raise EarmarkError(f"no row of {sheet.rows[0].sheet.name} passes --where. Widen it.")
    if blank := [row.place for row in rows if not row[label_column]]:
        warn(f"{listed(blank)}: no label, so left out.")
    times = find_time_columns(sheet.columns, sheet.rows)
    if unused := unused_time_columns(sheet.columns, sheet.rows):
        warn(
            f"{sheet.rows[0].sheet.name} seems to have times under {some(unused)}, but each label "
            'was taken for a whole file. To use them, name the columns "start" and "end".'
        )
    for row in rows:
        if row[label_column]:
            text = re.sub(r"[\s\x00-\x1f]+", " ", row[label_column]).strip()
            yield from _row_labels(row, text, times, warn)


def _check(condition: Condition, sheet: Sheet, warn: Warn) -> None:
    """A misspelt value would drop rows, or let held-out ones in, unnoticed."""
    name, column = sheet.rows[0].sheet.name, condition.column
    if column_name(column) not in sheet.columns:
        raise EarmarkError(
            f'{name} has no column "{column}" for --where. Columns: {", ".join(sheet.columns)}.'
        )
    found = {spelling(row[column]) for row in sheet.rows}
    for value in condition.values:
        if spelling(value) not in found:
            warn(f'no row of {name} has "{value}" as its {column}. It has {listed(sorted(found))}.')
    meant = {_bare(value): value for value in condition.values}
    for row in sheet.rows:
        near = meant.get(_bare(row[column]))
        if near and spelling(near) != spelling(row[column]):
            warn(f'{row.place}: the {column} "{row[column]}" does not count as "{near}".')


def _bare(text: str) -> str:
    return spelling(text).strip(" .,;:?!*'\"()")


def _row_labels(row: Row, text: str, times: TimeColumns, warn: Warn) -> Iterator[Label]:
    """A row that names a folder labels all the audio in it."""
    if not row["file"]:
        raise EarmarkError(f'{row.place}: "{text}" has no file. Name one, or delete the row.')
    path = row.path()
    try:
        contents = walk(path) if path.is_dir() else None
    except (OSError, ValueError) as error:
        raise EarmarkError(f"{row.place}: cannot read {path}. Check the name.") from error
    for warning in contents.warnings if contents else ():
        warn(warning)
    if not (files := contents.audio if contents else [path]):
        raise EarmarkError(f"{row.place}: the folder {path} holds no audio.")
    collection = _first(row, COLLECTION_COLUMNS) or row.sheet.stem
    for file in files:
        group = _first(row, PERFORMER_COLUMNS) or str(file.resolve())
        yield Label(file, text, row.place, group, collection, *times.extent(row, file))


def _first(row: Row, columns: Sequence[str]) -> str:
    return next((spelling(row[column]) for column in columns if row[column]), "")
