"""The machine's segments with the operator's edits laid over them."""

from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass, replace

from earmark.analysis.events import SILENCE, Segment
from earmark.errors import EarmarkError
from earmark.takes.edits import MAX_TEXT_CHARACTERS, Edit, Merge, Move, Relabel, Split, Title
from earmark.wording import clock

SHORTEST_SECONDS = 0.05
BOUNDARY_TOLERANCE_SECONDS = 0.02
JOINER = "; "


@dataclass(frozen=True, slots=True)
class EditedSegment:
    """A segment as the operator sees it. `edited` says that its label or extent was changed."""

    start: float
    end: float
    label: str
    confidence: float
    title: str = ""
    tempo: float | None = None
    provisional: bool = False
    edited: bool = False


def extend(pieces: list[EditedSegment], segment: Segment, provisional: bool = False) -> None:
    """Add a piece from the end of the last one to the end of `segment`, if that is later."""
    if segment.end > (start := _end(pieces)):
        label, confidence = segment.label, segment.confidence
        pieces.append(
            EditedSegment(start, segment.end, label, confidence, "", segment.tempo, provisional)
        )


def _end(pieces: list[EditedSegment]) -> float:
    return pieces[-1].end if pieces else 0.0


def tile(
    settled: list[EditedSegment], guessed: Iterable[Segment], duration: float
) -> list[EditedSegment]:
    """Pieces that run without a gap from 0 to `duration`."""
    pieces = list(settled)
    for segment in guessed:
        extend(pieces, segment, provisional=True)
    while pieces and pieces[-1].start >= duration:
        pieces.pop()
    if (start := _end(pieces)) > duration:
        pieces[-1] = replace(pieces[-1], end=duration)
    elif start < duration:
        if pieces and (pieces[-1].provisional or duration - start < SHORTEST_SECONDS):
            pieces[-1] = replace(pieces[-1], end=duration)
        else:
            label = pieces[-1].label if pieces else SILENCE
            pieces.append(EditedSegment(start, duration, label, 0.0, provisional=True))
    return pieces


def checked(pieces: list[EditedSegment], edit: Edit) -> Edit:
    """The edit as it should be journalled, unless it makes no sense of these pieces."""
    if not isinstance(edit, Title | Relabel | Split | Merge | Move):
        return edit
    if not pieces or edit.at > pieces[-1].end + 1:
        raise EarmarkError(f"there is no segment at {clock(edit.at, 1)}.")
    piece = pieces[_holding(pieces, edit.at)]
    if isinstance(edit, Title):
        return replace(edit, was=piece.title[:MAX_TEXT_CHARACTERS])
    if isinstance(edit, Split):
        _check_inside(edit.at, piece.start, piece.end)
    elif isinstance(edit, Merge | Move):
        index = _starting(pieces, edit.at)
        if index is None:
            raise EarmarkError(f"there is no boundary at {clock(edit.at, 1)}.")
        if pieces[index - 1].provisional:
            raise EarmarkError("that boundary is still provisional. Wait until it settles.")
        if isinstance(edit, Move):
            _check_inside(edit.to, pieces[index - 1].start, pieces[index].end)
    return edit


def _check_inside(time: float, start: float, end: float) -> None:
    if not start + SHORTEST_SECONDS <= time <= end - SHORTEST_SECONDS:
        raise EarmarkError(f"the boundary must lie between {clock(start, 1)} and {clock(end, 1)}.")


def apply(pieces: list[EditedSegment], edit: Edit) -> None:
    """Change the pieces in place. They may have moved since the edit was checked."""
    if not pieces:
        return
    match edit:
        case Title(at, title, was):
            # Two titled segments may since have become one, and it must keep both titles.
            index = _holding(pieces, at)
            seen = was.split(JOINER)
            unseen = [part for part in pieces[index].title.split(JOINER) if part not in seen]
            pieces[index] = replace(pieces[index], title=_joined_titles(*unseen, title))
        case Relabel(at, label):
            index = _holding(pieces, at)
            pieces[index] = replace(pieces[index], label=label, confidence=1.0, edited=True)
        case Split(at):
            _split(pieces, at)
        case Merge(at) if boundary := _starting(pieces, at):
            pieces[boundary - 1 : boundary + 1] = [_joined(*pieces[boundary - 1 : boundary + 1])]
        case Move(at, to) if boundary := _starting(pieces, at):
            _move(pieces, boundary, to)


def _holding(pieces: list[EditedSegment], time: float) -> int:
    return max(0, bisect_right(pieces, time, key=lambda piece: piece.start) - 1)


def _starting(pieces: list[EditedSegment], time: float) -> int | None:
    """The index of the piece after the boundary at `time`."""
    index = _holding(pieces, time + BOUNDARY_TOLERANCE_SECONDS)
    return index if index and time - pieces[index].start <= BOUNDARY_TOLERANCE_SECONDS else None


def _split(pieces: list[EditedSegment], time: float) -> None:
    index = _holding(pieces, time)
    piece = replace(pieces[index], edited=True)
    if min(time - piece.start, piece.end - time) > BOUNDARY_TOLERANCE_SECONDS:
        pieces[index : index + 1] = [replace(piece, end=time), replace(piece, start=time, title="")]


def _joined(first: EditedSegment, second: EditedSegment) -> EditedSegment:
    """The longer of the two gives the label, and neither title is lost."""
    longer = max(first, second, key=lambda piece: piece.end - piece.start)
    return replace(
        longer,
        start=first.start,
        end=second.end,
        title=_joined_titles(first.title, second.title),
        provisional=second.provisional,
        edited=True,
    )


def _joined_titles(*titles: str) -> str:
    return JOINER.join(dict.fromkeys(filter(None, titles)))


def _move(pieces: list[EditedSegment], index: int, time: float) -> None:
    # A boundary that the machine has since found on the way gives way to the operator's.
    last = max(index, _holding(pieces, time))
    if pieces[index - 1].start < time < pieces[last].end:
        title = _joined_titles(*(piece.title for piece in pieces[index : last + 1]))
        pieces[index - 1 : last + 1] = [
            replace(pieces[index - 1], end=time, edited=True),
            replace(pieces[last], start=time, title=title, edited=True),
        ]
