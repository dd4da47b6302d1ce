"""Finds the columns of a label sheet that hold each row's start and end, and reads them."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from earmark.errors import EarmarkError
from earmark.io.annotations.spans import parse_time
from earmark.io.audio.reader import AudioFile
from earmark.io.spreadsheet import Row
from earmark.wording import clock

_STARTS = ("start", "begin", "onset", "from", "in", "tmin", "xmin")
_ENDS = ("end", "stop", "offset", "to", "out", "tmax", "xmax")
_LENGTHS = ("duration", "length")
# As in "Start time", "startTime", "t_start", "Begin Time (s)" and "end_ms".
_HEADING = re.compile(
    r"(?:t_|time_)?([a-z]+?)(?:_?time)?"
    r"(?:[_(\[]+(s|secs?|seconds|ms|msec|milliseconds|[hm:]+:ss?)[)\]]?)?"
)
_TIME_WORDS = re.compile(r"(?<![a-z])(start|begin|onset|offset|end|stop|from|time|timestamp|tc)")


class TimeColumns(NamedTuple):
    """`end` holds a length instead, if `is_length`."""

    start: str = "start"
    end: str = "end"
    is_length: bool = False

    def extent(self, row: Row, file: Path) -> tuple[float, float]:
        """In seconds. A row with no times is for the whole file."""
        if not (row[self.start] or (row[self.end] and not self.is_length)):
            return 0.0, math.inf
        start, end = _seconds(row, self.start, file), _seconds(row, self.end, file)
        end += start * self.is_length
        if end <= start:
            raise EarmarkError(
                f"{row.place}: the end, {end:g} s, is not after the start, {start:g} s."
            )
        return start, end


def find_time_columns(columns: Sequence[str], rows: Sequence[Row]) -> TimeColumns:
    def first(words: Sequence[str]) -> str | None:
        named = [c for word in words for c in sorted(columns, key=len) if _word(c) == word]
        # `from` and `to` may as well hold places, so any but the two documented must hold times.
        return next((c for c in named if c in ("start", "end") or _has_times(rows, c)), None)

    start, end, length = first(_STARTS), first(_ENDS), first(_LENGTHS)
    if start and (end or length):
        return TimeColumns(start, end or length or "", is_length=not end)
    return TimeColumns()


def unused_time_columns(columns: Sequence[str], rows: Sequence[Row]) -> list[str]:
    """Where no row has a start, the columns that look as if they were meant to give one."""
    start = find_time_columns(columns, rows).start
    if any(row[start] for row in rows):
        return []
    return [
        column
        for column in columns
        if _has_times(rows, column)
        and _word(column) not in _LENGTHS
        and (_TIME_WORDS.search(column) or all(":" in row[column] for row in rows if row[column]))
    ]


def _word(column: str) -> str | None:
    return match[1] if (match := _HEADING.fullmatch(column)) else None


def _has_times(rows: Sequence[Row], column: str) -> bool:
    are_times = [parse_time(row[column]) is not None for row in rows if row[column]]
    return 2 * sum(are_times) > len(are_times)


def _seconds(row: Row, column: str, file: Path) -> float:
    text, seconds = row[column], parse_time(row[column])
    if seconds is None or seconds < 0:
        raise EarmarkError(f'{row.place}: {column} is "{text}". Give seconds, as 83.5 or 1:23.5.')
    if re.fullmatch(r"\d+:\d\d:00", text) and seconds / 60 <= _length(file) < seconds - 1:
        raise EarmarkError(
            f'{row.place}: {column} is "{text}", which is after the end of {file.name}. '
            f"A spreadsheet takes a typed {clock(seconds / 60)} for hours and minutes. "
            f"Type {seconds / 60:g}, or 0:{text.removesuffix(':00')}."
        )
    unit = match[2] if (match := _HEADING.fullmatch(column)) else None
    return seconds / 1000 if unit in ("ms", "msec", "milliseconds") else seconds


def _length(file: Path) -> float:
    """The file's length, rounded up to a second. One that cannot be read is refused later."""
    with suppress(EarmarkError), AudioFile(file) as audio:
        return math.ceil(audio.duration)
    return math.inf
