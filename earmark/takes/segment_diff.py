"""Compares two tilings of a take, to turn a table, a label file or a new analysis into edits."""

from dataclasses import asdict, replace

from earmark.takes.edited_segments import (
    BOUNDARY_TOLERANCE_SECONDS,
    SHORTEST_SECONDS,
    EditedSegment,
    holding,
    overlapped,
    relabelled,
)
from earmark.takes.edits import Assign

Tiling = list[EditedSegment]  # in order, with no gap from the start of a take to its end


def differences(present: Tiling, wanted: Tiling) -> tuple[Assign, ...]:
    """The edits that turn one tiling into another: one for each segment that is missing."""
    there = set(present)
    return tuple(_assignment(segment) for segment in wanted if segment not in there)


def _assignment(segment: EditedSegment) -> Assign:
    return Assign(**{key: each for key, each in asdict(segment).items() if key != "provisional"})


def snapped(segments: Tiling, time: float) -> float:
    """The boundary that a rounded time stands for, or else the time itself."""
    segment = segments[holding(segments, time)]
    nearest = min(segment.start, segment.end, key=lambda edge: abs(edge - time))
    return nearest if abs(nearest - time) <= BOUNDARY_TOLERANCE_SECONDS else round(time, 6)


def under(segments: Tiling, start: float, end: float) -> Tiling:
    """The segments that a stretch of time overlaps, or else the nearest one."""
    return segments[slice(*overlapped(segments, start, end))]


def most_overlapped(segments: Tiling, start: float, end: float) -> int:
    """The index of the segment that has the most of a stretch of time."""
    indices = range(*overlapped(segments, start, end))
    return max(indices, key=lambda index: overlap(segments[index], start, end))


def overlap(segment: EditedSegment, start: float, end: float) -> float:
    return min(segment.end, end) - max(segment.start, start)


def redrawn(segments: Tiling, start: float, end: float, label: str) -> EditedSegment:
    """A segment that a person has drawn, with the other fields of the segment that it most covers.

    It is restricted if it is most of a restricted segment, or lies mostly within one.
    """
    main = segments[most_overlapped(segments, start, end)]
    restricted = any(
        part.restricted and 2 * overlap(part, start, end) >= min(part.end - part.start, end - start)
        for part in under(segments, start, end)
    )
    moved = (start, end) != (main.start, main.end)
    segment = replace(
        main, start=start, end=end, edited=main.edited or moved, restricted=restricted
    )
    return segment if label == main.label else relabelled(segment, label)


def without_slivers(segments: Tiling, before: Tiling, drawn: set[float], seconds: float) -> Tiling:
    """Give what drawing has left of a segment of `before`, if under `seconds`, to its neighbour.

    `drawn` has the starts of the drawn segments. One of those grows only where a sliver would
    otherwise be shorter than any segment may be.
    """
    whole, kept = {(segment.start, segment.end) for segment in before}, list[EditedSegment]()

    def gives_way(segment: EditedSegment, to: EditedSegment) -> bool:
        limit = SHORTEST_SECONDS if to.start in drawn else seconds
        is_remnant = segment.start not in drawn and (segment.start, segment.end) not in whole
        return is_remnant and segment.end - segment.start < limit

    for segment in segments:
        if kept and gives_way(segment, kept[-1]):
            kept[-1] = replace(kept[-1], end=segment.end)
        elif kept and gives_way(kept[-1], segment):
            drawn = drawn | {kept[-1].start} if segment.start in drawn else drawn
            kept[-1] = replace(segment, start=kept[-1].start)
        else:
            kept.append(segment)
    return kept
