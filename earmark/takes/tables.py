"""The three CSV files of a take."""

import csv
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from earmark.analysis.events import Flag
from earmark.io.atomic import replacing
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.folder import FLAGS, SEGMENTS
from earmark.takes.trace_layout import STYLE_COLUMNS

SEGMENT_COLUMNS = ("start", "end", "label", "confidence", "title", "tempo")
FLAG_COLUMNS = ("start", "end", "kind", "channel", "detail")


def window_columns(classes: Iterable[str]) -> list[str]:
    return ["time", "label", *(f"p_{name}" for name in classes), *STYLE_COLUMNS]


def cell(value: Any) -> str:
    """A value for a spreadsheet, which would run text that starts like a formula."""
    if isinstance(value, float):
        text = f"{value:.6f}".rstrip("0")
        return text + "0" if text.endswith(".") else text
    if isinstance(value, str):
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if value is None else str(value)


def uncell(text: str) -> str:
    """The text that `cell` was given."""
    return text[1:] if text and cell(text[1:]) == text else text


def write_table(path: Path, columns: Sequence[str], rows: Iterable[Any]) -> None:
    """One line for each object, from its attributes."""
    with replacing(path) as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(columns)
        table.writerows([cell(getattr(row, name)) for name in columns] for row in rows)


def save_tables(folder: Path, pieces: Iterable[EditedSegment], flags: Iterable[Flag]) -> None:
    write_table(folder / SEGMENTS, SEGMENT_COLUMNS, pieces)
    write_table(folder / FLAGS, FLAG_COLUMNS, flags)
