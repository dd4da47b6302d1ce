"""Finds what a finished take's tables know and its journal does not: typing, or lost records."""

from collections.abc import Callable
from functools import partial

from earmark.takes import tables
from earmark.takes.csv_corrections import typed_segments
from earmark.takes.edited_segments import apply
from earmark.takes.edits import Assign, Group, SegmentEdit, flattened
from earmark.takes.folder import FLAGS, JOURNAL, SEGMENTS
from earmark.takes.info import load_info
from earmark.takes.journal_rescue import lacks_flags
from earmark.takes.journal_state import JournalState, Step
from earmark.takes.segment_diff import Tiling, differences
from earmark.takes.take_view import TakeView

MAX_MISSED_STEPS = 50


def journal_is_short(take: TakeView) -> bool:
    """Whether the journal has less in it than when the tables were written."""
    path = take.folder / JOURNAL
    return (path.stat().st_size if path.exists() else 0) < max(take.saved_info.journal_bytes, 1)


def journal_is_damaged(take: TakeView, table: bytes) -> bool:
    history, saved = take.history, take.saved_info
    if journal_is_short(take) or not history.infos:
        return True
    # A crash leaves a bad line too, but never one that the tables were made from.
    if not history.bad_lines and load_info(take.folder):
        return False
    in_step = saved.journal_bytes == history.offset and _is_as_written(take, table)
    if in_step and not _is_up_to_date(take, table):
        return True
    flags = tables.digest(tables.read_bytes(take.folder / FLAGS))
    is_typed = load_info(take.folder) and saved.digests.get(FLAGS, flags) != flags
    return not is_typed and lacks_flags(history, take.folder)


def typed_edits(
    take: TakeView, table: bytes, sitting: int, warn: Callable[[str], None]
) -> tuple[Assign, ...] | None:
    """The edits that were typed, or None if the table is one from before the take had ended.

    `sitting` is the number of the first step that was made since the take was opened.
    """
    saved, history = take.saved_info, take.history
    is_behind = saved.journal_bytes != history.offset and load_info(take.folder) is not None
    if not table or (is_behind and _is_as_written(take, table)) or _is_up_to_date(take, table):
        return ()
    read = partial(typed_segments, take.folder / SEGMENTS, table, labels=take.labels)
    if is_behind:  # a spreadsheet held the table, so the latest edits never reached it
        written = JournalState(take.folder / JOURNAL)
        written.catch_up(saved.journal_bytes)
        if not written.infos or written.infos[-1].get("state") == "recording":
            return None
        before, missed = written.segments(take.duration), _clicked(take, written.steps_made)
    else:
        missed = _missed(take, read(take.segments(), warn=lambda _: None), sitting)
        before = _without(take, missed)
    wanted = read(before, warn=warn)
    if wanted == before and not saved.digests:
        return ()
    for edit in flattened(step.edit for step in missed):
        apply(wanted, edit)
    if missed:
        warn(f"{SEGMENTS} was saved without the latest edits. Both they and the typing are kept.")
    return differences(take.segments(), wanted)


def _clicked(take: TakeView, first: int) -> list[Step]:
    """The steps from number `first` on that change segments, and that were not typed."""
    return [
        step
        for step in take.history.steps
        if step.number >= first
        and not (isinstance(step.edit, Group) and step.edit.origin == SEGMENTS)
        and any(isinstance(edit, SegmentEdit) for edit in flattened([step.edit]))
    ]


def _missed(take: TakeView, typed: Tiling, sitting: int) -> list[Step]:
    """The steps made since a spreadsheet loaded the table: those without which least was typed."""

    def rows(segments: Tiling) -> set[tuple[object, ...]]:
        return {
            (each.start, each.end, each.label, each.title, each.restricted) for each in segments
        }

    recent, seen = _clicked(take, sitting)[-MAX_MISSED_STEPS:], rows(typed)
    tails = (recent[first:] for first in range(len(recent), -1, -1))
    return min(tails, key=lambda missed: len(seen ^ rows(_without(take, missed))))


def _without(take: TakeView, missed: list[Step]) -> Tiling:
    segments, numbers = take.history.found_segments(take.duration), {s.number for s in missed}
    for edit in flattened(s.edit for s in take.history.steps if s.number not in numbers):
        apply(segments, edit)
    return segments


def _is_as_written(take: TakeView, table: bytes) -> bool:
    return tables.digest(table) == take.saved_info.digests.get(SEGMENTS)


def _is_up_to_date(take: TakeView, table: bytes) -> bool:
    return table == take.table(SEGMENTS)
