"""Makes a new journal from a take's tables, where the old one is lost, short or damaged."""

import csv
import io
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from earmark.analysis.events import SILENCE, Flag, Segment, Style, Window
from earmark.errors import EarmarkError
from earmark.io.annotations.spans import parse_time
from earmark.takes import journal
from earmark.takes.csv_corrections import explaining_rows, typed_segments
from earmark.takes.edited_segments import SHORTEST_SECONDS, EditedSegment
from earmark.takes.edits import Edit, Group, Marker, Reviewed, Verdict, edit_record, parse_edit
from earmark.takes.folder import FLAGS, SEGMENTS
from earmark.takes.info import JOURNAL_RESCUED, TakeInfo, load_info
from earmark.takes.journal import Record
from earmark.takes.journal_state import JournalState, flag_key
from earmark.takes.segment_diff import Tiling, differences
from earmark.takes.segment_rows import Row, read_rows
from earmark.takes.tables import VERDICT, read_bytes, uncell
from earmark.takes.take_view import TakeView

NO_TABLE = f" {SEGMENTS} was lost too, so segments may be missing. Run earmark reanalyse."


def rescued_records(take: TakeView) -> Iterator[Record]:
    """The tables are believed, and what is left of the journal fills in for any that is missing."""
    folder, history = take.folder, take.history
    data = read_bytes(folder / SEGMENTS)
    info = load_info(folder) or take.info
    warnings = (*info.warnings, JOURNAL_RESCUED + ("" if data else NO_TABLE))
    info = replace(info, warnings=tuple(dict.fromkeys(warnings)), journal_bytes=0)
    found, wanted = _segments(take, data)
    flags = table_flags(folder)
    if flags is None:
        flags = [(flag, take.verdict(flag)) for flag in take.flags()]
    yield {"type": "info"} | info.as_json()
    yield from _windows(take)
    for each in found:
        yield journal.as_record(
            Segment(each.start, each.end, each.label, each.confidence, each.tempo)
        )
    yield from (journal.as_record(flag) for flag, _ in flags if flag.kind != "marker")
    for records in history.others.values():
        yield from records
    if edits := (*differences(found, wanted), *_marks(flags, info)):
        yield edit_record(Group(edits, "the tables"))


def _segments(take: TakeView, data: bytes) -> tuple[Tiling, Tiling]:
    """The segments as a model might have found them, and with what people gave them."""
    path, wanted = take.folder / SEGMENTS, take.segments()
    if data and wanted:
        with explaining_rows(path):
            rows = read_rows(path, data)
        # Whatever labels the table has were accepted once.
        labels = [*take.labels, *(uncell(row.label.strip()) for row in rows)]
        whole = [EditedSegment(0.0, take.duration, SILENCE, 0.0)]
        typed = typed_segments(path, data, whole, dict.fromkeys(labels), lambda _: None)
        wanted = list(_with_provenance(take, typed, rows))
    found = [EditedSegment(p.start, p.end, p.label, p.confidence, tempo=p.tempo) for p in wanted]
    return found, wanted


def _with_provenance(take: TakeView, segments: Tiling, rows: list[Row]) -> Iterator[EditedSegment]:
    """A confidence of 1 is a person's, and so is an extent that the journal's remains belie."""
    settled = take.history.settled
    extents = {(each.start, each.end) for each in take.history.found_segments(take.duration)}
    for segment, row in zip(segments, rows, strict=True):
        confidence = round(min(max(row.confidence or 0.0, 0.0), 1.0), journal.DECIMALS)
        relabelled = row.confidence in (1, None)
        is_known = bool(settled) and segment.end <= settled[-1].end + SHORTEST_SECONDS
        edited = relabelled or (is_known and (segment.start, segment.end) not in extents)
        yield replace(segment, confidence=confidence, edited=edited, relabelled=relabelled)


def _marks(flags: list[tuple[Flag, str]], info: TakeInfo) -> Iterator[Edit]:
    for flag, verdict in flags:
        if flag.kind == "marker":
            yield Marker(flag.start, flag.detail)
        elif verdict:
            with suppress(EarmarkError):
                judged = edit_record(Verdict(flag.kind, flag.start, flag.channel))
                yield parse_edit(judged | {"verdict": verdict})
    if info.reviewed:
        yield Reviewed()


def table_flags(folder: Path) -> list[tuple[Flag, str]] | None:
    """The readable rows of `flags.csv`, each with its verdict, or None if it is lost."""
    if not (data := read_bytes(folder / FLAGS)):
        return None
    flags = []
    for row in _table(data):
        with suppress(*journal.BAD_RECORD):
            times = {name: parse_time(row[name]) for name in ("start", "end")}
            rest = {"channel": row["channel"] or None, "detail": uncell(row["detail"])}
            flag = journal.as_flag(row | times | rest | {"ongoing": False})
            flags.append((flag, row.get(VERDICT) or ""))
    return flags


def lacks_flags(history: JournalState, folder: Path) -> bool:
    """Whether `flags.csv` has a row of which the journal knows nothing."""
    known = {*history.flags, *(("marker", None, time) for time in history.marked)}
    return any(flag_key(flag) not in known for flag, _ in table_flags(folder) or ())


def _windows(take: TakeView) -> Iterator[Record]:
    """From the trace, which has each window's level as `windows.csv` does not."""
    classes, trace = take.info.classes, take.windows()
    for time, label, level, shares, style in zip(
        trace.time, trace.label, trace.level, trace.probabilities, trace.style, strict=True
    ):
        yield journal.as_record(
            Window(
                time,
                trace.labels[label],
                dict(zip(classes, shares, strict=True)),
                level,
                None if np.isnan(style).all() else Style(*style),
            )
        )


def _table(data: bytes) -> Iterator[dict[str, str]]:
    text = data.decode("utf-8-sig", "replace")
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    with suppress(csv.Error):
        yield from csv.DictReader(io.StringIO(text, newline=""), delimiter=delimiter)
