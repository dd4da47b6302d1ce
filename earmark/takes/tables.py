"""The three CSV files of a take."""

import csv
import hashlib
import io
import itertools
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from earmark.analysis.events import Flag
from earmark.errors import EarmarkError
from earmark.io.atomic import replacing
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.trace_layout import STYLE_COLUMNS

SEGMENT_COLUMNS = ("start", "end", "label", "confidence", "title", "tempo")
FLAG_COLUMNS = ("start", "end", "kind", "channel", "detail")
RESTRICTED = "restricted"
VERDICT = "verdict"
MAX_TABLE_BYTES = 64 * 2**20


def window_columns(classes: Iterable[str]) -> list[str]:
    return ["time", "label", *(f"p_{name}" for name in classes), *STYLE_COLUMNS]


def cell(value: Any) -> str:
    """A value for a spreadsheet, which would run text that starts like a formula."""
    if isinstance(value, bool):
        return "yes" if value else ""
    if isinstance(value, float):
        text = f"{value:.6f}".rstrip("0")
        return text + "0" if text.endswith(".") else text
    if isinstance(value, str):
        return "'" + value if value.startswith(("=", "+", "-", "@", "\t", "\r")) else value
    return "" if value is None else str(value)


def uncell(text: str) -> str:
    """The text that `cell` was given."""
    return text[1:] if text and cell(text[1:]) == text else text


def segments_table(segments: Sequence[EditedSegment]) -> bytes:
    """The text of `segments.csv`. `restricted` and the user's columns are there once in use."""
    ours = [*SEGMENT_COLUMNS, *([RESTRICTED] if any(each.restricted for each in segments) else [])]
    theirs = list(dict.fromkeys(name for segment in segments for name in segment.columns))
    rows = (
        [*(getattr(segment, name) for name in ours), *map(segment.columns.get, theirs)]
        for segment in segments
    )
    return _table([*ours, *theirs], rows)


def flags_table(flags: Sequence[Flag], verdicts: Sequence[str]) -> bytes:
    """The text of `flags.csv`. `verdict` is there once a flag has one."""
    rows = [[getattr(flag, name) for name in FLAG_COLUMNS] for flag in flags]
    if not any(verdicts):
        return _table(FLAG_COLUMNS, rows)
    judged = ([*row, verdict] for row, verdict in zip(rows, verdicts, strict=True))
    return _table([*FLAG_COLUMNS, VERDICT], judged)


def _table(columns: Sequence[str], rows: Iterable[Sequence[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(cell, row) for row in [columns, *rows])
    return text.getvalue().encode("utf-8", "backslashreplace")


def digest(table: bytes) -> str:
    """Stands for a table in `take.json`, so that typing in it can be noticed."""
    return hashlib.sha256(table).hexdigest()[:16]


def read_bytes(path: Path) -> bytes:
    """Nothing for a table that is missing, or that a power cut left empty or full of zeros."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_TABLE_BYTES + 1)
    except FileNotFoundError:
        return b""
    if len(data) > MAX_TABLE_BYTES:
        raise EarmarkError(f"{path} is over {MAX_TABLE_BYTES >> 20} MiB. Is it the right file?")
    return data if data.strip(b"\0") else b""


def keep_copy(path: Path, why: str) -> Path:
    """Copy a file that is about to be rewritten, to a free name such as `segments.typed-1.csv`."""
    names = (path.with_stem(f"{path.stem}.{why}-{number}") for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    with path.open("rb") as old, replacing(copy, None, durable=True) as new:
        shutil.copyfileobj(old, new)
    return copy
