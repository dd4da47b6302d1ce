"""Takes up an Audacity, TextGrid or EAF file as corrections."""

import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.annotations.reading import read_annotations
from earmark.io.annotations.spans import TITLE_SEPARATOR, Annotation, BadLineError
from earmark.takes.edited_segments import JOINER, SHORTEST_SECONDS, absorbing, overlapped, paint
from earmark.takes.edits import MAX_TEXT_CHARACTERS, Edit, Group, Marker, one_line
from earmark.takes.journal import DECIMALS
from earmark.takes.labels import LabelSet
from earmark.takes.segment_diff import (
    Tiling,
    differences,
    most_overlapped,
    redrawn,
    snapped,
    under,
    without_slivers,
)
from earmark.takes.take import Take
from earmark.wording import clock

TITLES_TIER = "titles"
# Editors pad compressed audio a little. Labels that run further belong to another recording.
MAX_OVERHANG_SECONDS = 1.0


def import_labels(take: Take, path: Path, tier: str | None, warn: Callable[[str], None]) -> int:
    """Make one undoable edit of a label file, and return how many changes it holds.

    Where the file has no label the take keeps its own, and a title is never removed.
    """
    found = read_annotations(path, tier, take.audio_path)
    for warning in found.warnings:
        warn(warning)
    titles = _titles(path, take.audio_path) if found.tier.casefold() != TITLES_TIER else []
    edits: list[Edit] = []

    def changes() -> Iterator[Edit]:
        present = take.segments()
        labels = LabelSet(take.labels, (span.label for span in found.spans))
        try:
            wanted = _drawn_over(present, found.spans, titles, labels)
        except BadLineError as error:
            raise EarmarkError(f"{path} {error} Nothing was imported.") from error
        edits.extend([*differences(present, wanted), *_markers(take, found.points)])
        if edits:
            yield Group(tuple(edits), one_line(path.name))

    take.edit_all(changes())
    return len(edits)


def _markers(take: Take, points: list[Annotation]) -> Iterator[Marker]:
    """Each point label that the take lacks. Earmark exports a marker as `marker: note`."""
    present = take.history.marks.markers
    for point in points:
        time, text = round(point.start, DECIMALS), one_line(point.label)
        note = "" if text == "marker" else text.removeprefix(f"marker{TITLE_SEPARATOR}")
        if time not in present or (note and _plain(note) != _plain(present[time])):
            yield Marker(time, note)


def _titles(path: Path, media: Path | None) -> list[Annotation]:
    """The tier in which Earmark's own TextGrid and EAF files keep titles."""
    with suppress(EarmarkError):
        if (found := read_annotations(path, TITLES_TIER, media)).tier.casefold() == TITLES_TIER:
            return [
                replace(span, title=TITLE_SEPARATOR.join(filter(None, (span.label, span.title))))
                for span in found.spans
            ]
    return []


def _drawn_over(
    present: Tiling, spans: list[Annotation], titles: list[Annotation], labels: LabelSet
) -> Tiling:
    if not present:
        raise BadLineError(spans[0].line, "the take has no length.")
    bare = [replace(segment, title="", columns={}) for segment in present]
    segments, drawn = list(bare), set()
    for span in spans:
        start, end = _extent(present, span)
        paint(segments, redrawn(bare, start, end, labels.settled_on(span.line, span.label)))
        drawn.add(start)
    segments = without_slivers(segments, bare, drawn, SHORTEST_SECONDS)
    given = _given_titles(present, segments, [span for span in (*spans, *titles) if span.title])
    # Each old segment leaves its title and the user's cells to the segment that has most of it.
    for segment in present:
        near = range(*overlapped(segments, segment.start, segment.end))
        heir = most_overlapped(segments, segment.start, segment.end)
        has_moved = any(segment.title in given.get(index, ()) for index in near)
        left = replace(segment, title="" if has_moved else segment.title, restricted=False)
        segments[heir] = absorbing(segments[heir], [segments[heir], left])
    return [
        replace(segment, title=JOINER.join(given[index])) if index in given else segment
        for index, segment in enumerate(segments)
    ]


def _extent(present: Tiling, span: Annotation) -> tuple[float, float]:
    duration = present[-1].end
    if span.start >= duration or span.end > duration + MAX_OVERHANG_SECONDS:
        raise BadLineError(
            span.line,
            f"this label ends at {clock(span.end, 1)}, but the take at {clock(duration, 1)}. "
            "Is it of another recording?",
        )
    start, end = snapped(present, span.start), snapped(present, min(span.end, duration))
    is_present = any((p.start, p.end) == (start, end) for p in under(present, start, end))
    if end - start < SHORTEST_SECONDS - 1e-6 and not is_present:
        raise BadLineError(span.line, f"a segment is at least {SHORTEST_SECONDS} s long.")
    return start, end


def _given_titles(
    present: Tiling, segments: Tiling, spans: list[Annotation]
) -> dict[int, list[str]]:
    """The file's titles by the index of their segment. One that is unchanged keeps its spelling."""
    given: dict[int, list[str]] = {}
    for span in spans:
        known = {_plain(each.title): each.title for each in under(present, span.start, span.end)}
        title = known.get(_plain(span.title), one_line(span.title))
        if len(title) > MAX_TEXT_CHARACTERS and title not in known.values():
            raise BadLineError(span.line, f"a title has up to {MAX_TEXT_CHARACTERS} characters.")
        titles = given.setdefault(most_overlapped(segments, span.start, span.end), [])
        titles += [] if title in titles else [title]
    return given


def _plain(text: str) -> str:
    return unicodedata.normalize("NFC", " ".join(text.split()))
