"""Refuses an edit that makes no sense of a take."""

from dataclasses import replace

from earmark.errors import EarmarkError
from earmark.takes.edited_segments import SHORTEST_SECONDS, apply, holding, starting
from earmark.takes.edits import (
    Assign,
    Edit,
    Group,
    Marker,
    Merge,
    Move,
    Note,
    Redo,
    Relabel,
    Restrict,
    Reviewed,
    Split,
    Title,
    Undo,
    Unmark,
    Verdict,
)
from earmark.takes.labels import LabelSet
from earmark.takes.tables import RESTRICTED, SEGMENT_COLUMNS
from earmark.takes.take_view import TakeView
from earmark.wording import clock


class EditChecker:
    """Checks edits in turn, each against the take as those before it would leave it."""

    def __init__(self, take: TakeView) -> None:
        self._take, self._segments, self._labels = take, take.segments(), LabelSet(take.labels)

    def checked(self, edit: Edit) -> Edit:
        """The edit as it should be journalled."""
        if isinstance(edit, Group):
            return replace(edit, edits=tuple(map(self.checked, edit.edits)))
        self._check_marks(edit)
        if isinstance(edit, Title | Relabel | Restrict | Split | Merge | Move):
            self._check_times(edit)
        if isinstance(edit, Title):
            present = self._segments[holding(self._segments, edit.at)].title
            edit = replace(edit, was=present)
        elif isinstance(edit, Relabel):
            edit = replace(edit, label=self._labels.settled(edit.label, edit.new))
        elif isinstance(edit, Assign):
            edit = replace(edit, label=self._labels.settled(edit.label, insist=True))
        apply(self._segments, edit)
        return edit

    def _check_marks(self, edit: Edit) -> None:
        take = self._take
        match edit:
            case Undo() if not take.can_undo:
                raise EarmarkError("there is nothing to undo.")
            case Redo() if not take.can_redo:
                raise EarmarkError("there is nothing to redo.")
            case Note(key=""):
                raise EarmarkError("a note needs a name, such as performer.")
            case Marker(time) if not take.recording and time > take.duration:
                raise EarmarkError(f"the take ends at {clock(take.duration, 1)}.")
            case Unmark(time) if time not in take.history.marks.markers:
                raise EarmarkError(f"there is no marker at {clock(time, 1)}.")
            case Verdict(kind, start, channel) if (kind, channel, start) not in take.history.flags:
                raise EarmarkError(f"there is no {kind} flag at {clock(start, 1)}.")
            case Reviewed() | Assign() if take.recording:
                raise EarmarkError("that must wait until the take has ended.")
            case Assign(columns=columns) if columns.keys() & {"", RESTRICTED, *SEGMENT_COLUMNS}:
                raise EarmarkError("a column of your own needs a name of its own.")
            case Assign(start, end) if not start < end <= take.duration:
                raise EarmarkError(f"a segment must lie within the take's {clock(take.duration)}.")

    def _check_times(self, edit: Title | Relabel | Restrict | Split | Merge | Move) -> None:
        segments = self._segments
        if not segments or edit.at > segments[-1].end + 1:
            raise EarmarkError(f"there is no segment at {clock(edit.at, 1)}.")
        if isinstance(edit, Split):
            segment = segments[holding(segments, edit.at)]
            _check_inside(edit.at, segment.start, segment.end)
        elif isinstance(edit, Merge | Move):
            index = starting(segments, edit.at)
            if index is None:
                raise EarmarkError(f"there is no boundary at {clock(edit.at, 1)}.")
            if segments[index - 1].provisional:
                raise EarmarkError("that boundary is still provisional. Wait until it settles.")
            if isinstance(edit, Move):
                _check_inside(edit.to, segments[index - 1].start, segments[index].end)


def _check_inside(time: float, start: float, end: float) -> None:
    if not start + SHORTEST_SECONDS <= time <= end - SHORTEST_SECONDS:
        raise EarmarkError(f"the boundary must lie between {clock(start, 1)} and {clock(end, 1)}.")
