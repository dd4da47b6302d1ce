"""What a take's music segments resemble: reading it from the journal, and putting it in words."""

from contextlib import suppress
from dataclasses import replace
from pathlib import PurePath

from earmark.analysis.events import Neighbour, Resemblance
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.journal import BAD_RECORD, Record, number
from earmark.takes.segment_diff import most_overlapped, overlap
from earmark.takes.take import Take
from earmark.wording import clock

TAGS_SHOWN = 3
NEAREST_SHOWN = 3


def resemblances(take: Take) -> list[Resemblance]:
    """What each music segment resembles, on the times of the segments as edited.

    A result goes to the segment that has most of the music that it was found for, and lapses if
    that is no longer music. `earmark reanalyse` finds results for the segments that have none.
    """
    with take.lock:
        segments, stored, not_music = take.segments(), stored_resemblances(take), _not_music(take)
    best: dict[int, tuple[float, Resemblance]] = {}
    for found in stored if segments else ():
        index = most_overlapped(segments, found.start, found.end)
        segment = segments[index]
        shared = overlap(segment, found.start, found.end)
        if segment.label not in not_music and shared > best.get(index, (0.0,))[0]:
            best[index] = shared, replace(found, start=segment.start, end=segment.end)
    return [best[index][1] for index in sorted(best)]


def music_segments(take: Take) -> list[EditedSegment]:
    """The segments that are music, or that have a label of the user's own and so may be."""
    not_music = _not_music(take)
    return [segment for segment in take.segments() if segment.label not in not_music]


def _not_music(take: Take) -> set[str]:
    return {*take.model_labels} - {*take.info.music}


def stored_resemblances(take: Take) -> list[Resemblance]:
    """The final results in the journal, on the times for which they were found."""
    found = []
    for record in take.records("resemblance"):
        with suppress(*BAD_RECORD):
            if record["final"]:
                found.append(_as_resemblance(record))
    return found


def _as_resemblance(record: Record) -> Resemblance:
    return Resemblance(
        number(record["start"]),
        number(record["end"]),
        {word: number(share) for word, share in record["tags"].items()},
        tuple(Neighbour(**each) for each in record["nearest"]),
        record["duplicate"] and Neighbour(**record["duplicate"]),
        final=True,
        error=record["error"],
    )


def in_words(found: Resemblance) -> str:
    tags = [f"{word} {share:.0%}" for word, share in list(found.tags.items())[:TAGS_SHOWN]]
    nearest = [f"{_name(each)} ({each.distance:.2f})" for each in found.nearest[:NEAREST_SHOWN]]
    parts = (
        found.duplicate and f"Likely a duplicate of {_name(found.duplicate)}.",
        nearest and f"Nearest: {', '.join(nearest)}.",
        tags and f"Tags: {', '.join(tags)}.",
        found.error and f"Not compared: {found.error}",
    )
    return " ".join(part for part in parts if part)


def _name(piece: Neighbour) -> str:
    return PurePath(piece.file).name + (f" at {clock(piece.start)}" if piece.start >= 1 else "")
