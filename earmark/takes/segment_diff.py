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


def most_overlapped(pieces: Pieces, start: float, end: float) -> int:
    """The index of the piece that has the most of a stretch of time."""
    indices = range(*overlapped(pieces, start, end))
    return max(indices, key=lambda index: overlap(pieces[index], start, end))


def overlap(piece: EditedSegment, start: float, end: float) -> float:
    return min(piece.end, end) - max(piece.start, start)


def redrawn(pieces: Pieces, start: float, end: float, label: str) -> EditedSegment:
    """A segment that a person has drawn, with the other fields of the piece that it most covers.

    It is restricted if it is most of a restricted piece, or lies mostly within one.
    """
    main = pieces[most_overlapped(pieces, start, end)]
    restricted = any(
        part.restricted and 2 * overlap(part, start, end) >= min(part.end - part.start, end - start)
        for part in under(pieces, start, end)
    )
    moved = (start, end) != (main.start, main.end)
    piece = replace(main, start=start, end=end, edited=main.edited or moved, restricted=restricted)
    return piece if label == main.label else relabelled(piece, label)


def without_slivers(pieces: Pieces, before: Pieces, drawn: set[float], seconds: float) -> Pieces:
    """Give what drawing has left of a piece of `before`, if under `seconds`, to its neighbour.

    `drawn` has the starts of the drawn pieces. One of those grows only where a sliver would
    otherwise be shorter than any segment may be.
    """
    whole, kept = {(piece.start, piece.end) for piece in before}, list[EditedSegment]()

    def gives_way(piece: EditedSegment, to: EditedSegment) -> bool:
        limit = SHORTEST_SECONDS if to.start in drawn else seconds
        is_remnant = piece.start not in drawn and (piece.start, piece.end) not in whole
        return is_remnant and piece.end - piece.start < limit

    for piece in pieces:
        if kept and gives_way(piece, kept[-1]):
            kept[-1] = replace(kept[-1], end=piece.end)
        elif kept and gives_way(kept[-1], piece):
            drawn = drawn | {kept[-1].start} if piece.start in drawn else drawn
            kept[-1] = replace(piece, start=kept[-1].start)
        else:
            kept.append(piece)
    return kept
