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


def extend(segments: list[EditedSegment], found: Segment, provisional: bool = False) -> None:
    """Add a segment from the end of the last one to the end of `found`, if that is later."""
    if found.end > (start := _end(segments)):
        label, confidence = found.label, found.confidence
        segments.append(
            EditedSegment(start, found.end, label, confidence, "", found.tempo, provisional)
        )


def _end(segments: list[EditedSegment]) -> float:
    return segments[-1].end if segments else 0.0


def tile(
    settled: list[EditedSegment], guessed: Iterable[Segment], duration: float
) -> list[EditedSegment]:
    """Segments that run without a gap from 0 to `duration`."""
    segments = list(settled)
    for guess in guessed:
        extend(segments, guess, provisional=True)
    while segments and segments[-1].start >= duration:
        segments.pop()
    if (start := _end(segments)) > duration:
        segments[-1] = replace(segments[-1], end=duration)
    elif start < duration:
        if segments and (segments[-1].provisional or duration - start < SHORTEST_SECONDS):
            segments[-1] = replace(segments[-1], end=duration)
        else:
            label = segments[-1].label if segments else SILENCE
            segments.append(EditedSegment(start, duration, label, 0.0, provisional=True))
    return segments


def apply(segments: list[EditedSegment], edit: Edit) -> None:
    """Change the segments in place. They may have moved since the edit was checked."""
    if not segments:
        return
    match edit:
        case Title(at, title, was):
            # Two titled segments may since have become one, and it must keep both titles.
            index = holding(segments, at)
            seen = was.split(JOINER)
            unseen = [part for part in segments[index].title.split(JOINER) if part not in seen]
            segments[index] = replace(segments[index], title=_joined_texts(*unseen, title))
        case Relabel(at, label):
            index = holding(segments, at)
            segments[index] = relabelled(segments[index], label)
        case Restrict(at, restricted):
            index = holding(segments, at)
            segments[index] = replace(segments[index], restricted=restricted)
        case Assign():
            paint(segments, EditedSegment(**asdict(edit)))
        case Split(at):
            _split(segments, at)
        case Merge(at) if boundary := starting(segments, at):
            segments[boundary - 1 : boundary + 1] = [
                _joined(*segments[boundary - 1 : boundary + 1])
            ]
        case Move(at, to) if boundary := starting(segments, at):
            _move(segments, boundary, to)


def relabelled(segment: EditedSegment, label: str) -> EditedSegment:
    return replace(segment, label=label, confidence=1.0, edited=True, relabelled=True)


def paint(segments: list[EditedSegment], new: EditedSegment) -> None:
    """Put a segment in place of what lies between its ends, and trim its neighbours to fit."""
    new = replace(new, end=min(new.end, _end(segments)))
    if new.start >= new.end:
        return
    first, last = overlapped(segments, new.start, new.end)
    head, tail = replace(segments[first], end=new.start), replace(segments[last - 1], start=new.end)
    segments[first:last] = [each for each in (head, new, tail) if each.start < each.end]


def overlapped(segments: list[EditedSegment], start: float, end: float) -> tuple[int, int]:
    """The slice of the segments that overlap a stretch of time, or else of the nearest one."""
    first = holding(segments, start)
    return first, max(first + 1, bisect_left(segments, end, key=lambda segment: segment.start))


def holding(segments: list[EditedSegment], time: float) -> int:
    """The index of the segment that holds `time`."""
    return max(0, bisect_right(segments, time, key=lambda segment: segment.start) - 1)


def starting(segments: list[EditedSegment], time: float) -> int | None:
    """The index of the segment after the boundary at `time`."""
    index = holding(segments, time + BOUNDARY_TOLERANCE_SECONDS)
    return index if index and time - segments[index].start <= BOUNDARY_TOLERANCE_SECONDS else None


def _split(segments: list[EditedSegment], time: float) -> None:
    index = holding(segments, time)
    segment = replace(segments[index], edited=True)
    if min(time - segment.start, segment.end - time) > BOUNDARY_TOLERANCE_SECONDS:
        second = replace(segment, start=time, title="", columns=dict.fromkeys(segment.columns, ""))
        segments[index : index + 1] = [replace(segment, end=time), second]


def _joined(first: EditedSegment, second: EditedSegment) -> EditedSegment:
    """The longer of the two gives the label."""
    longer = max(first, second, key=lambda segment: segment.end - segment.start)
    whole = replace(longer, start=first.start, end=second.end, provisional=second.provisional)
    return absorbing(replace(whole, edited=True), [first, second])


def absorbing(segment: EditedSegment, parts: list[EditedSegment]) -> EditedSegment:
    """A segment with the titles, the user's cells and any restriction of those that it replaces."""
    names = dict.fromkeys(name for part in parts for name in part.columns)
    return replace(
        segment,
        title=_joined_texts(*(part.title for part in parts)),
        restricted=any(part.restricted for part in parts),
        columns={
            name: _joined_texts(*(part.columns.get(name, "") for part in parts)) for name in names
        },
    )


def _joined_texts(*texts: str) -> str:
    return JOINER.join(dict.fromkeys(filter(None, texts)))


def _move(segments: list[EditedSegment], index: int, time: float) -> None:
    # A boundary that the machine has since found on the way gives way to the operator's.
    last = max(index, holding(segments, time))
    if segments[index - 1].start < time < segments[last].end:
        segments[index - 1 : last + 1] = [
            replace(segments[index - 1], end=time, edited=True),
            absorbing(replace(segments[last], start=time, edited=True), segments[index : last + 1]),
        ]
