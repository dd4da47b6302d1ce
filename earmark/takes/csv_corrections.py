"""Turns changes that were typed into `segments.csv` into edits, so that they are not lost."""

import csv
import io
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

from earmark.errors import EarmarkError
from earmark.io.annotations.spans import Annotation, BadLineError, parse_time
from earmark.io.text import decode_text
from earmark.takes.edited_segments import BOUNDARY_TOLERANCE_SECONDS, SHORTEST_SECONDS
from earmark.takes.edits import MAX_TEXT_CHARACTERS, Edit, Merge, Relabel, Split, Title, one_line
from earmark.takes.folder import SEGMENTS
from earmark.takes.tables import cell, uncell
from earmark.takes.take import Take

COLUMNS = ("start", "end", "label", "title")


def corrections(take: Take) -> Iterator[Edit]:
    """The edits that make the take agree with its table. Make each before asking for the next."""
    path = take.folder / SEGMENTS
    try:
        rows = sorted(_read(path), key=lambda row: row.start)
        if _agrees(rows, take):
            return
        _check(rows, take)
    except BadLineError as error:
        raise EarmarkError(
            f"{path} {error} Correct it, or delete it to have it rebuilt."
        ) from error

    wanted = [row.start for row in rows[1:]]
    present = [piece.start for piece in take.segments()[1:]]
    yield from (Merge(time) for time in present if not _is_among(time, wanted))
    yield from (Split(time) for time in wanted if not _is_among(time, present))
    for row, piece in zip(rows, take.segments(), strict=True):
        middle = (piece.start + piece.end) / 2
        if (label := uncell(row.label)) != piece.label:
            yield Relabel(middle, label)
        if row.title != cell(piece.title):
            yield Title(middle, uncell(row.title))


def _read(path: Path) -> Iterator[Annotation]:
    def refuse_to_guess(_: str) -> NoReturn:
        raise EarmarkError(f"{path} is not UTF-8. Save it as CSV UTF-8.")

    text = decode_text(path, path.read_bytes(), refuse_to_guess)
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    table = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter)
    try:
        header = [name.strip().lower() for name in next(table, [])]
        if not set(COLUMNS) <= set(header):
            raise BadLineError(1, f"expected the columns {', '.join(COLUMNS)}.")
        for cells in filter(any, table):
            row = dict(zip(header, map(one_line, cells), strict=False))
            start, end = (parse_time(row.get(name, "")) for name in COLUMNS[:2])
            if start is None or end is None:
                raise BadLineError(table.line_num, "start and end must be times in seconds.")
            yield Annotation(start, end, row.get("label", ""), table.line_num, row.get("title", ""))
    except csv.Error as error:
        raise BadLineError(table.line_num, f"{error}.") from error


def _agrees(rows: list[Annotation], take: Take) -> bool:
    pieces = take.segments()
    return len(rows) == len(pieces) and all(
        _is_among(row.start, [piece.start])
        and _is_among(row.end, [piece.end])
        and (row.label, row.title) == (cell(piece.label), cell(piece.title))
        for row, piece in zip(rows, pieces, strict=True)
    )


def _check(rows: list[Annotation], take: Take) -> None:
    """Refuse the whole table before any of it is taken up."""
    reached, line, labels = 0.0, 1, take.labels
    for row in rows:
        if not _is_among(row.start, [reached]):
            raise BadLineError(row.line, f"this segment must start at {reached}, leaving no gap.")
        if len(rows) > 1 and row.end - row.start < 2 * SHORTEST_SECONDS:
            raise BadLineError(row.line, "this segment is too short.")
        if uncell(row.label) not in labels:
            raise BadLineError(row.line, f'"{row.label}" is not one of {", ".join(labels)}.')
        if len(row.title) > MAX_TEXT_CHARACTERS:
            raise BadLineError(row.line, f"a title has up to {MAX_TEXT_CHARACTERS} characters.")
        reached, line = row.end, row.line
    if not _is_among(reached, [take.duration]):
        raise BadLineError(line, f"the last segment must end at {take.duration}.")


def _is_among(time: float, others: list[float]) -> bool:
    return any(abs(time - other) <= BOUNDARY_TOLERANCE_SECONDS for other in others)
