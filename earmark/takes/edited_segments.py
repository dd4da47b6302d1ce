"""The machine's segments with the operator's edits laid over them."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, replace

from earmark.analysis.events import SILENCE, Segment
from earmark.takes.edits import Assign, Edit, Merge, Move, Relabel, Restrict, Split, Title

SHORTEST_SECONDS = 0.05
BOUNDARY_TOLERANCE_SECONDS = 0.02
DOUBTFUL_BELOW = 0.6
JOINER = "; "


@dataclass(frozen=True, slots=True)
class EditedSegment:
    """A segment with the operator's edits applied.

    `edited` says that a person changed its label or extent, and `relabelled` that the label is a
    person's and not the model's. `columns` are the user's own cells of its row in `segments.csv`.
    """

    start: float
    end: float
    label: str
    confidence: float
    title: str = ""
    tempo: float | None = None
    provisional: bool = False
    edited: bool = False
    relabelled: bool = False
    restricted: bool = False
    columns: dict[str, str] = field(default_factory=dict, hash=False)

    @property
    def doubtful(self) -> bool:
        """Whether the model is unsure of it, and nobody has corrected it."""
        return self.confidence < DOUBTFUL_BELOW and not (self.edited or self.provisional)

    @property
    def touched(self) -> bool:
        """Whether it holds anything that a person gave it."""
        return bool(self.edited or self.title or self.restricted or any(self.columns.values()))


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


def apply(pieces: list[EditedSegment], edit: Edit) -> None:
    """Change the pieces in place. They may have moved since the edit was checked."""
    if not pieces:
        return
    match edit:
        case Title(at, title, was):
            # Two titled segments may since have become one, and it must keep both titles.
            index = holding(pieces, at)
            seen = was.split(JOINER)
            unseen = [part for part in pieces[index].title.split(JOINER) if part not in seen]
            pieces[index] = replace(pieces[index], title=_joined_texts(*unseen, title))
        case Relabel(at, label):
            index = holding(pieces, at)
            pieces[index] = relabelled(pieces[index], label)
        case Restrict(at, restricted):
            index = holding(pieces, at)
            pieces[index] = replace(pieces[index], restricted=restricted)
        case Assign():
            paint(pieces, EditedSegment(**asdict(edit)))
        case Split(at):
            _split(pieces, at)
        case Merge(at) if boundary := starting(pieces, at):
            pieces[boundary - 1 : boundary + 1] = [_joined(*pieces[boundary - 1 : boundary + 1])]
        case Move(at, to) if boundary := starting(pieces, at):
            _move(pieces, boundary, to)


def relabelled(piece: EditedSegment, label: str) -> EditedSegment:
    return replace(piece, label=label, confidence=1.0, edited=True, relabelled=True)


def paint(pieces: list[EditedSegment], new: EditedSegment) -> None:
    """Put a segment in place of what lies between its ends, and trim its neighbours to fit."""
    new = replace(new, end=min(new.end, _end(pieces)))
    if new.start >= new.end:
        return
    first, last = overlapped(pieces, new.start, new.end)
    head, tail = replace(pieces[first], end=new.start), replace(pieces[last - 1], start=new.end)
    pieces[first:last] = [each for each in (head, new, tail) if each.start < each.end]


def overlapped(pieces: list[EditedSegment], start: float, end: float) -> tuple[int, int]:
    """The slice of the pieces that overlap a stretch of time, or else of the nearest one."""
    first = holding(pieces, start)
    return first, max(first + 1, bisect_left(pieces, end, key=lambda piece: piece.start))


def holding(pieces: list[EditedSegment], time: float) -> int:
    """The index of the piece that holds `time`."""
    return max(0, bisect_right(pieces, time, key=lambda piece: piece.start) - 1)


def starting(pieces: list[EditedSegment], time: float) -> int | None:
    """The index of the piece after the boundary at `time`."""
    index = holding(pieces, time + BOUNDARY_TOLERANCE_SECONDS)
    return index if index and time - pieces[index].start <= BOUNDARY_TOLERANCE_SECONDS else None


def _split(pieces: list[EditedSegment], time: float) -> None:
    index = holding(pieces, time)
    piece = replace(pieces[index], edited=True)
    if min(time - piece.start, piece.end - time) > BOUNDARY_TOLERANCE_SECONDS:
        second = replace(piece, start=time, title="", columns=dict.fromkeys(piece.columns, ""))
        pieces[index : index + 1] = [replace(piece, end=time), second]


def _joined(first: EditedSegment, second: EditedSegment) -> EditedSegment:
    """The longer of the two gives the label."""
    longer = max(first, second, key=lambda piece: piece.end - piece.start)
    whole = replace(longer, start=first.start, end=second.end, provisional=second.provisional)
    return absorbing(replace(whole, edited=True), [first, second])


def absorbing(piece: EditedSegment, parts: list[EditedSegment]) -> EditedSegment:
    """A piece with the titles, the user's cells and any restriction of those that it replaces."""
    names = dict.fromkeys(name for part in parts for name in part.columns)
    return replace(
        piece,
        title=_joined_texts(*(part.title for part in parts)),
        restricted=any(part.restricted for part in parts),
        columns={
            name: _joined_texts(*(part.columns.get(name, "") for part in parts)) for name in names
        },
    )


def _joined_texts(*texts: str) -> str:
    return JOINER.join(dict.fromkeys(filter(None, texts)))


def _move(pieces: list[EditedSegment], index: int, time: float) -> None:
    # A boundary that the machine has since found on the way gives way to the operator's.
    last = max(index, holding(pieces, time))
    if pieces[index - 1].start < time < pieces[last].end:
        pieces[index - 1 : last + 1] = [
            replace(pieces[index - 1], end=time, edited=True),
            absorbing(replace(pieces[last], start=time, edited=True), pieces[index : last + 1]),
        ]
