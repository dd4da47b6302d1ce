"""Finds what a finished take's tables know and its journal does not: typing, or lost records."""

from collections.abc import Callable

from earmark.takes import tables
from earmark.takes.csv_corrections import typed_segments
from earmark.takes.edited_segments import apply
from earmark.takes.edits import Assign, Group, flattened
from earmark.takes.folder import JOURNAL, SEGMENTS
from earmark.takes.info import load_info
from earmark.takes.journal_rescue import lacks_flags
from earmark.takes.journal_state import JournalState
from earmark.takes.segment_diff import differences
from earmark.takes.take_view import TakeView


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
    return (in_step and not _is_up_to_date(take, table)) or lacks_flags(history, take.folder)


def typed_edits(
    take: TakeView, table: bytes, warn: Callable[[str], None]
) -> tuple[Assign, ...] | None:
    """The edits that were typed, or None if the table is one from before the take had ended."""
    saved, history = take.saved_info, take.history
    is_behind = saved.journal_bytes != history.offset and load_info(take.folder) is not None
    if not table or (is_behind and _is_as_written(take, table)) or _is_up_to_date(take, table):
        return ()
    written = history
    if is_behind:
        written = JournalState(take.folder / JOURNAL)
        written.catch_up(saved.journal_bytes)
        if not written.infos or written.infos[-1].get("state") == "recording":
            return None
    before = written.segments(take.duration)
    wanted = typed_segments(take.folder / SEGMENTS, table, before, take.labels, warn)
    if wanted == before and not saved.digests:
        return ()
    # Edits that never reached the table, because a spreadsheet held it, go on top of the typing.
    later = [step.edit for step in history.steps if step.number >= written.steps_made]
    for edit in flattened(e for e in later if not (isinstance(e, Group) and e.origin == SEGMENTS)):
        apply(wanted, edit)
    return differences(take.segments(), wanted)


def _is_as_written(take: TakeView, table: bytes) -> bool:
    return tables.digest(table) == take.saved_info.digests.get(SEGMENTS)


def _is_up_to_date(take: TakeView, table: bytes) -> bool:
    return table == take.table(SEGMENTS)
