"""Compares two tilings of a take, to turn a table, a label file or a new analysis into edits."""

from dataclasses import asdict, replace

from earmark.takes.edited_segments import (
    BOUNDARY_TOLERANCE_SECONDS,
    EditedSegment,
    holding,
    overlapped,
    relabelled,
)
from earmark.takes.edits import Assign

Pieces = list[EditedSegment]


def differences(present: Pieces, wanted: Pieces) -> tuple[Assign, ...]:
    """The edits that turn one tiling into another: one for each wanted piece that is not there."""
    there = set(present)
    return tuple(_assignment(piece) for piece in wanted if piece not in there)


def _assignment(piece: EditedSegment) -> Assign:
    return Assign(**{key: each for key, each in asdict(piece).items() if key != "provisional"})


def snapped(pieces: Pieces, time: float) -> float:
    """The boundary that a rounded time stands for, or else the time itself."""
    piece = pieces[holding(pieces, time)]
    nearest = min(piece.start, piece.end, key=lambda edge: abs(edge - time))
    return nearest if abs(nearest - time) <= BOUNDARY_TOLERANCE_SECONDS else round(time, 6)


def under(pieces: Pieces, start: float, end: float) -> Pieces:
    """The pieces that a stretch of time overlaps, or else the nearest one."""
    return pieces[slice(*overlapped(pieces, start, end))]


def overlap(piece: EditedSegment, start: float, end: float) -> float:
    return min(piece.end, end) - max(piece.start, start)


def redrawn(pieces: Pieces, start: float, end: float, label: str) -> EditedSegment:
    """A segment that a person has drawn, with the other fields of the piece that it most covers.

    It is restricted if it is most of a restricted piece, or lies mostly within one.
    """
    parts = under(pieces, start, end)
    main = max(parts, key=lambda part: overlap(part, start, end))
    restricted = any(
        part.restricted and 2 * overlap(part, start, end) >= min(part.end - part.start, end - start)
        for part in parts
    )
    moved = (start, end) != (main.start, main.end)
    piece = replace(main, start=start, end=end, edited=main.edited or moved, restricted=restricted)
    return piece if label == main.label else relabelled(piece, label)
