"""All that a journal has said so far, apart from its windows."""

import json
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from earmark.analysis.events import Flag, Segment
from earmark.errors import EarmarkError
from earmark.takes import journal
from earmark.takes.edited_segments import EditedSegment, apply, extend, tile
from earmark.takes.edits import (
    EDIT_TYPES,
    Assign,
    Edit,
    Marker,
    Note,
    Redo,
    Relabel,
    Reviewed,
    Undo,
    Unmark,
    Verdict,
    VerdictName,
    Version2Edit,
    flattened,
    parse_edit,
)
from earmark.takes.journal import Record

FlagKey = tuple[str, int | None, float]


def flag_key(flag: Flag) -> FlagKey:
    return flag.kind, flag.channel, round(flag.start, journal.DECIMALS)


class Step(NamedTuple):
    """An edit in the undo history. `number` counts from 0, and `made` is an ISO 8601 time."""

    edit: Edit
    number: int
    made: str


@dataclass
class Marks:
    """What the edits in force say, apart from their changes to segments."""

    markers: dict[float, str] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    verdicts: dict[FlagKey, VerdictName] = field(default_factory=dict)
    labels: dict[str, None] = field(default_factory=dict)  # in order of first use
    reviewed: bool = False

    def add(self, edit: Edit) -> None:
        match edit:
            case Marker(time, note):
                self.markers[time] = note
            case Unmark(time):
                self.markers.pop(time, None)
            case Note(key, value):
                self.notes[key] = value
            case Verdict(kind, start, channel, verdict):
                self.verdicts[kind, channel, start] = verdict
            case Relabel(label=label) | Assign(label=label):
                self.labels[label] = None
            case Reviewed(reviewed):
                self.reviewed = reviewed


class JournalState:
    """Follows a journal as it grows. With no path, it holds only what `add` gives it."""

    def __init__(self, path: Path | None) -> None:
        self._path = path
        self.revision = 0
        self._forget()

    def _forget(self) -> None:
        self.offset = 0
        self.first_line = b""
        self.bad_lines = 0
        self._noted: set[str] = set()
        self.marked: set[float] = set()  # wherever a marker was ever dropped
        self.infos: list[Record] = []
        self.committed: list[Segment] = []
        self.settled: list[EditedSegment] = []  # the committed segments, with no gaps or overlaps
        self.guessed: list[Segment] = []
        self.flags: dict[FlagKey, Flag] = {}
        self.steps: list[Step] = []
        self.undone: list[Step] = []
        self.steps_made = 0
        self.needs_version_2 = False
        self.others: defaultdict[str, list[Record]] = defaultdict(list)
        self._marks: Marks | None = None
        self._ordered: list[Flag] | None = None
        self._segments: tuple[object, list[EditedSegment]] = None, []

    def catch_up(self, limit: int | None = None) -> None:
        """Read the lines that are new, or those of them that start before byte `limit`."""
        if self._path is None:
            return
        try:
            size = self._path.stat().st_size
        except (FileNotFoundError, NotADirectoryError):
            return
        if size == self.offset:
            return
        with self._path.open("rb") as file:
            first_line = file.readline()
        if size < self.offset or first_line != self.first_line:  # a new take has replaced this one
            self._forget()
            self.first_line = first_line
            self.revision += 1
        last_guess = None
        for kind, line in journal.lines(self._path, self.offset):
            if limit is not None and self.offset >= limit:
                break
            self.offset += len(line)
            if kind == "provisional":
                last_guess = line
            elif kind != "window":
                self._read(line)
        if last_guess:
            self._read(last_guess)

    def add(self, records: Iterable[Record]) -> None:
        """Take records as if they had been read from the journal."""
        for record in records:
            self._add(record)
            self.revision += 1

    @property
    def edits(self) -> list[Edit]:
        """The edits in force, oldest first, with groups opened."""
        return list(flattened(step.edit for step in self.steps))

    @property
    def marks(self) -> Marks:
        if self._marks is None:
            found = (flag for flag in self.flags.values() if flag.kind == "marker")
            self._marks = Marks({flag.start: flag.detail for flag in found})
            for edit in self.edits:
                self._marks.add(edit)
        return self._marks

    def found_segments(self, duration: float, recording: bool = False) -> list[EditedSegment]:
        """The machine's segments, tiling `duration`."""
        segments = tile(self.settled, self.guessed, duration)
        return segments if recording else [replace(each, provisional=False) for each in segments]

    def segments(self, duration: float, recording: bool = False) -> list[EditedSegment]:
        """The machine's segments with the edits applied."""
        if self._segments[0] != (key := (self.revision, duration, recording)):
            segments = self.found_segments(duration, recording)
            for edit in self.edits:
                apply(segments, edit)
            self._segments = key, segments
        return list(self._segments[1])

    def ordered_flags(self) -> list[Flag]:
        """Flags and markers in order of time. A dashboard asks often, and they seldom change."""
        if self._ordered is None:
            flags = [flag for flag in self.flags.values() if flag.kind != "marker"]
            for at, note in self.marks.markers.items():
                marked = self.flags.get(("marker", None, at))  # a recorder's may be a region
                flags.append(Flag(at, marked.end if marked else at, "marker", None, note))
            self._ordered = sorted(flags, key=lambda f: (f.start, f.kind, f.channel or 0))
        return list(self._ordered)

    def notes(self, saved: dict[str, str]) -> dict[str, str]:
        """The notes in `take.json`, but the journal decides those that were ever edited."""
        first = self.infos[0]["notes"] if self.infos else {}
        notes = saved | {key: first.get(key, "") for key in sorted(self._noted)} | self.marks.notes
        return {key: value for key, value in notes.items() if value or key not in self._noted}

    def _read(self, line: bytes) -> None:
        # A crash can leave part of a line. Nobody was told that it had been kept.
        try:
            self.add([json.loads(line)])
        except (*journal.BAD_RECORD, EarmarkError):
            self.bad_lines += 1

    def _add(self, record: Record) -> None:
        match record["type"]:
            case "info":
                notes = {key: str(text) for key, text in dict(record["notes"]).items()}
                self.infos.append(record | {"notes": notes})
            case "segment":
                self.committed.append(journal.as_segment(record))
                extend(self.settled, self.committed[-1])
            case "provisional":
                self.guessed = [journal.as_segment(each) for each in record["segments"]]
            case "flag":
                flag = journal.as_flag(record)
                self.flags[flag_key(flag)], self._ordered = flag, None
                if flag.kind == "marker":
                    self._marks = None
            case kind if kind in EDIT_TYPES:
                self._add_edit(parse_edit(record), str(record.get("made", "")))
                self._marks = self._ordered = None
            case kind:
                self.others[kind].append(record)

    def _add_edit(self, edit: Edit, made: str) -> None:
        if isinstance(edit, Undo | Redo):
            stacks = self.steps, self.undone
            source, target = stacks if isinstance(edit, Undo) else reversed(stacks)
            if source:
                target.append(source.pop())
            return
        for each in flattened([edit]):
            if isinstance(each, Note):
                self._noted.add(each.key)
            elif isinstance(each, Marker):
                self.marked.add(each.time)
        self.needs_version_2 |= isinstance(edit, Version2Edit)
        self.steps.append(Step(edit, self.steps_made, made))
        self.steps_made += 1
        self.undone.clear()
