"""Works out the segments that a user meant by typing in `segments.csv`."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.annotations.spans import BadLineError
from earmark.takes.edited_segments import (
    BOUNDARY_TOLERANCE_SECONDS,
    SHORTEST_SECONDS,
    EditedSegment,
)
from earmark.takes.edits import MAX_TEXT_CHARACTERS, one_line
from earmark.takes.labels import LabelSet
from earmark.takes.segment_diff import Tiling, redrawn, snapped, under
from earmark.takes.segment_rows import Row, read_rows
from earmark.takes.spreadsheet_damage import is_damaged_copy, is_undecoded, unscrambled
from earmark.takes.tables import cell, uncell

# A spreadsheet may save a tempo rounded to whole beats.
TEMPO_TOLERANCE_BPM = 0.5


def typed_segments(
    path: Path, data: bytes, written: Tiling, labels: Iterable[str], warn: Callable[[str], None]
) -> Tiling:
    """The segments in a table that last held `written`. One bad row refuses it all."""
    with explaining_rows(path):
        rows = read_rows(path, data)
        if not written:
            if rows:
                raise BadLineError(rows[0].line, "this take has no length, so it has no segments.")
            return []
        reader = _RowReader(written, labels, rows)
        segments = [reader.segment(*each) for each in tiled(rows, written)]
    if reader.restored:
        damaged, original = reader.restored[0]
        more = f", and {len(reader.restored) - 1} more like it" if reader.restored[1:] else ""
        warn(f'{path}: kept "{original}", which a spreadsheet had made "{damaged}"{more}.')
    return segments


@contextmanager
def explaining_rows(path: Path) -> Iterator[None]:
    try:
        yield
    except BadLineError as error:
        raise EarmarkError(
            f"{path} {error} Correct it, or delete it to have it rebuilt."
        ) from error


def tiled(rows: list[Row], written: Tiling) -> Iterator[tuple[Row, float, float]]:
    """Each row with its exact start and end, having checked that they tile the take."""
    reached, duration = 0.0, written[-1].end
    extents = {(segment.start, segment.end) for segment in written}
    for row in rows:
        if abs(row.start - reached) > BOUNDARY_TOLERANCE_SECONDS:
            raise BadLineError(row.line, f"this segment must start at {reached}, leaving no gap.")
        end = snapped(written, row.end)
        if end - reached < SHORTEST_SECONDS - 1e-6 and (reached, end) not in extents:
            raise BadLineError(row.line, "this segment is too short.")
        if end > duration:
            raise BadLineError(row.line, f"the last segment must end at {duration}.")
        yield row, reached, end
        reached = end
    if reached != duration:
        raise BadLineError(
            rows[-1].line if rows else 1, f"the last segment must end at {duration}."
        )


class _RowReader:
    """Reads each cell against the text that was written near it, to see past damage."""

    def __init__(self, written: Tiling, labels: Iterable[str], rows: list[Row]) -> None:
        self._written, self._labels = written, LabelSet(labels, (row.label for row in rows))
        self._names = list(dict.fromkeys(name for segment in written for name in segment.columns))
        self._has_other_scripts = not all(
            "".join([segment.title, *segment.columns.values()]).isascii() for segment in written
        )
        self.restored: list[tuple[str, str]] = []

    def segment(self, row: Row, start: float, end: float) -> EditedSegment:
        near = under(self._written, start, end)
        label = one_line(self._text(row, row.label, [each.label for each in near]))
        segment = redrawn(self._written, start, end, self._labels.settled_on(row.line, label))
        titles = [each.title for each in near]
        title = one_line(self._text(row, row.title, titles))
        if len(title) > MAX_TEXT_CHARACTERS and title not in titles:
            raise BadLineError(row.line, f"a title has up to {MAX_TEXT_CHARACTERS} characters.")
        columns = {}
        for heading, text in row.columns.items():
            name = self._text(row, heading, self._names)
            columns[name] = self._text(row, text, [each.columns.get(name, "") for each in near])
        segment = replace(segment, title=title, columns=columns)
        if row.restricted is not None:
            segment = replace(segment, restricted=row.restricted)
        tempos = [each.tempo for each in near if each.tempo]
        if row.tempo and all(abs(row.tempo - each) > TEMPO_TOLERANCE_BPM for each in tempos):
            segment = replace(segment, tempo=round(row.tempo, 6), edited=True)
        return segment

    def _text(self, row: Row, typed: str, originals: list[str]) -> str:
        typed = typed.replace("\r\n", "\n").replace("\r", "\n").strip()
        for original in originals:
            if typed in (original, cell(original)):
                return original
        text = uncell(typed)
        for original in filter(None, originals) if text else ():
            if is_damaged_copy(text, original):
                self.restored.append((one_line(text), original))
                return original
        if is_undecoded(text) or "\ufffd" in text or ("???" in text and self._has_other_scripts):
            raise BadLineError(
                row.line, "this is not UTF-8, or has lost letters. Save as CSV UTF-8."
            )
        return unscrambled(text)
