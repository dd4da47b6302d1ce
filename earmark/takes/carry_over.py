"""Fits the edits of a take to a new analysis of the same audio."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from earmark.analysis.events import Flag
from earmark.errors import EarmarkError
from earmark.takes import journal
from earmark.takes.edited_segments import EditedSegment, paint
from earmark.takes.edits import EDIT_TYPES, Edit, Group, Verdict, edit_record, parse_edit
from earmark.takes.folder import JOURNAL
from earmark.takes.journal_state import flag_key
from earmark.takes.segment_diff import Tiling, differences, most_overlapped, under, without_slivers
from earmark.takes.take import Take

# Two models seldom agree on a boundary more closely, and the difference is no segment.
SLIVER_SECONDS = 2.0
SAME_FLAG_SECONDS = 0.1


def unrepeatable_flags(take: Take) -> list[Flag]:
    """Those that came from the source, and that no analysis of its audio can find."""
    with take.lock:
        return [flag for flag in take.history.flags.values() if flag.kind in ("overrun", "marker")]


def carry_over(old: Take, new: Take) -> None:
    """Copy the undo history, then add a step that puts right where it falls on other segments.

    An edit names a time, so by itself it would spread over whatever segment now holds that time.
    """
    with (new.folder / JOURNAL).open("ab") as file:
        journal.append(file, _edit_records(old))
        verdicts, unfound = _verdicts(old, new)
        journal.append(file, map(journal.as_record, unfound))
        edits: tuple[Edit, ...] = (*differences(new.segments(), _fitted(old, new)), *verdicts)
        if edits:
            journal.append(file, [edit_record(Group(edits, "the new analysis"))])


def _edit_records(take: Take) -> Iterator[journal.Record]:
    for kind, line in journal.lines(take.folder / JOURNAL):
        if kind in EDIT_TYPES:
            with suppress(*journal.BAD_RECORD, EarmarkError):
                parse_edit(record := json.loads(line))
                yield record


def _fitted(old: Take, new: Take) -> Tiling:
    """The new segments, with each that a person has touched laid over them.

    In a take that is marked reviewed, a person has accepted them all.
    """
    found, before = new.history.found_segments(new.duration), old.segments()
    names = dict.fromkeys((name for segment in before for name in segment.columns), "")
    segments, pinned = [replace(segment, columns=names) for segment in found], set()
    for segment in before if found else ():
        if segment.touched or old.info.reviewed:
            kept = (
                segment if segment.edited or old.info.reviewed else _labelled_anew(segment, found)
            )
            if segment is before[-1]:
                kept = _run_on(kept, found)
            paint(segments, kept)
            pinned.add(kept.start)
    return without_slivers(segments, found, pinned, SLIVER_SECONDS)


def _labelled_anew(segment: EditedSegment, found: Tiling) -> EditedSegment:
    main = found[most_overlapped(found, segment.start, segment.end)]
    return replace(segment, label=main.label, confidence=main.confidence, tempo=main.tempo)


def _run_on(last: EditedSegment, found: Tiling) -> EditedSegment:
    """Where the old analysis was interrupted, its last segment runs on to its real end."""
    return replace(last, end=under(found, last.start, last.end)[-1].end)


def _verdicts(old: Take, new: Take) -> tuple[list[Verdict], list[Flag]]:
    """Verdicts for the flags that have shifted, and the checked flags that were not found again."""
    rivals = defaultdict(list)
    for flag in new.flags():
        rivals[flag.kind, flag.channel].append(flag)
    verdicts, unfound = [], []
    for flag in old.flags():
        if (verdict := old.verdict(flag)) and flag_key(flag) not in new.history.flags:
            same = [each for each in rivals[flag.kind, flag.channel] if _coincide(each, flag)]
            verdicts += [Verdict(each.kind, each.start, each.channel, verdict) for each in same]
            unfound += [flag] if verdict == "checked" and not same else []
    return verdicts, unfound


def _coincide(new: Flag, old: Flag) -> bool:
    """A verdict holds only for a flag that lies within the one that was judged."""
    return old.start - SAME_FLAG_SECONDS <= new.start and new.end <= old.end + SAME_FLAG_SECONDS
