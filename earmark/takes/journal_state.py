"""All that a journal has said so far, apart from its windows."""

import json
from collections import defaultdict
from contextlib import suppress
from pathlib import Path

from earmark.analysis.events import Flag, Segment
from earmark.errors import EarmarkError
from earmark.takes import journal
from earmark.takes.edited_segments import EditedSegment, extend
from earmark.takes.edits import EDIT_TYPES, Edit, Marker, Note, Redo, Undo, Unmark, parse_edit
from earmark.takes.journal import Record

FlagKey = tuple[str, int | None, float]


def flag_key(flag: Flag) -> FlagKey:
    return flag.kind, flag.channel, round(flag.start, journal.DECIMALS)


class JournalState:
    """Follows a journal as it grows."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.revision = 0
        self._forget()

    def _forget(self) -> None:
        self.offset = 0
        self._first_line = b""
        self._noted: set[str] = set()
        self.infos: list[Record] = []
        self.committed: list[Segment] = []
        self.settled: list[EditedSegment] = []  # the committed segments, with no gaps or overlaps
        self.guessed: list[Segment] = []
        self.flags: dict[FlagKey, Flag] = {}
        self._ordered: list[Flag] | None = None
        self.edits: list[Edit] = []
        self.undone: list[Edit] = []
        self.others: defaultdict[str, list[Record]] = defaultdict(list)

    def catch_up(self) -> None:
        try:
            size = self._path.stat().st_size
        except (FileNotFoundError, NotADirectoryError):
            return
        if size == self.offset:
            return
        with self._path.open("rb") as file:
            first_line = file.readline()
        if size < self.offset or first_line != self._first_line:  # a new take has replaced this one
            self._forget()
            self._first_line = first_line
        last_guess = None
        for kind, line in journal.lines(self._path, self.offset):
            self.offset += len(line)
            if kind == "provisional":
                last_guess = line
            elif kind != "window":
                self._read(line)
        if last_guess:
            self._read(last_guess)

    def markers(self) -> dict[float, str]:
        notes = {}
        for edit in self.edits:
            if isinstance(edit, Marker):
                notes[edit.time] = edit.note
            elif isinstance(edit, Unmark):
                notes.pop(edit.time, None)
        return notes

    def ordered_flags(self) -> list[Flag]:
        """Flags and markers in order of time. A dashboard asks often, and they seldom change."""
        if self._ordered is None:
            markers = (Flag(at, at, "marker", None, note) for at, note in self.markers().items())
            self._ordered = sorted(
                [*self.flags.values(), *markers],
                key=lambda flag: (flag.start, flag.kind, flag.channel or 0),
            )
        return list(self._ordered)

    def notes(self, saved: dict[str, str]) -> dict[str, str]:
        """The notes in `take.json`, but the journal decides those that were ever edited."""
        first = self.infos[0]["notes"] if self.infos else {}
        notes = saved | {key: first.get(key, "") for key in sorted(self._noted)}
        notes |= {edit.key: edit.value for edit in self.edits if isinstance(edit, Note)}
        return {key: value for key, value in notes.items() if value or key not in self._noted}

    def _read(self, line: bytes) -> None:
        # A crash can leave part of a line. Nobody was told that it had been kept.
        with suppress(ValueError, KeyError, TypeError, EarmarkError):
            self._add(json.loads(line))
            self.revision += 1

    def _add(self, record: Record) -> None:
        match record["type"]:
            case "info":
                self.infos.append(record)
            case "segment":
                self.committed.append(journal.as_segment(record))
                extend(self.settled, self.committed[-1])
            case "provisional":
                self.guessed = [journal.as_segment(each) for each in record["segments"]]
            case "flag":
                flag = journal.as_flag(record)
                self.flags[flag_key(flag)], self._ordered = flag, None
            case kind if kind in EDIT_TYPES:
                self._add_edit(parse_edit(record))
                self._ordered = None
            case kind:
                self.others[kind].append(record)

    def _add_edit(self, edit: Edit) -> None:
        if isinstance(edit, Undo | Redo):
            stacks = self.edits, self.undone
            source, target = stacks if isinstance(edit, Undo) else reversed(stacks)
            if source:
                target.append(source.pop())
            return
        if isinstance(edit, Note):
            self._noted.add(edit.key)
        self.edits.append(edit)
        self.undone.clear()
