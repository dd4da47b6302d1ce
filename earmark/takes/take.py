"""A take on disk, to read and to edit: the same while it is being written and afterwards."""

import math
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from earmark.analysis.events import SILENCE, Flag, Segment, TraceKind
from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.io.audio.reader import AudioFile
from earmark.takes import edited_segments, journal
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.edits import Edit, Marker, Note, Redo, Relabel, Undo, Unmark, parse_edit
from earmark.takes.folder import AUDIO, INFO, JOURNAL
from earmark.takes.info import TakeInfo, load_info, save_info
from earmark.takes.journal_state import JournalState
from earmark.takes.lock import changing
from earmark.takes.tables import save_tables
from earmark.takes.trace_file import Columns
from earmark.takes.trace_layout import POOLING, Windows, as_windows, series_reader
from earmark.wording import clock


class Take:
    """Every answer is up to date with the journal, and any thread may ask or edit.

    Get one from `open_take`, or from the `TakeWriter` that is writing it.
    """

    def __init__(self, folder: Path, *, owned: bool = False) -> None:
        self.folder = folder
        self.lock = threading.RLock()
        self._owned = owned
        self._history = JournalState(folder / JOURNAL)
        self._history.catch_up()
        self._info = self._load_info()

    @property
    def history(self) -> JournalState:
        """The journal so far. Hold `lock` while using it."""
        with self.lock:
            known = self._history.infos[-1:]
            self._history.catch_up()
            if self._history.infos[-1:] not in (known, []):
                self._info = self._load_info()
            return self._history

    @property
    def info(self) -> TakeInfo:
        with self.lock:
            history = self.history  # which may load `_info` again
            notes = history.notes(self._info.notes)
            return self._info if notes == self._info.notes else replace(self._info, notes=notes)

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @property
    def recording(self) -> bool:
        return self.info.state == "recording"

    @property
    def labels(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*self.info.classes, SILENCE)))

    @property
    def revision(self) -> int:
        """Rises whenever segments, flags or notes change."""
        return self.history.revision

    @property
    def can_undo(self) -> bool:
        return bool(self.history.edits)

    @property
    def can_redo(self) -> bool:
        return bool(self.history.undone)

    @property
    def duration(self) -> float:
        """The length in seconds, or how much has been analysed so far."""
        with self.lock:
            info, history = self.info, self.history
            if info.state != "recording":
                return info.duration
            ends = [each.end for each in history.committed[-1:] + history.guessed[-1:]]
        levels = series_reader(self.folder, info, "levels")
        return round(max([levels.rows * levels.step, *ends]), journal.DECIMALS)

    @property
    def audio_path(self) -> Path | None:
        """Where the audio should be, or None where it was not kept."""
        info = self.info
        if info.kind != "file":
            return self.folder / AUDIO if info.recorded else None
        beside = (self.folder / (info.source_relative or info.source)).resolve()
        return beside if beside.is_file() and not Path(info.source).exists() else Path(info.source)

    def find_audio(self) -> Path:
        """The audio's path, or an error that says why there is none."""
        path = self.audio_path
        if path is None:
            raise EarmarkError(f"{self.folder} has no audio: it was made with --no-record.")
        if not path.is_file():
            remedy = f' If it has moved, run: earmark relink "{self.folder}" FILE'
            raise EarmarkError(f"{path} is missing.{remedy if self.info.kind == 'file' else ''}")
        return path

    def open_audio(self) -> AudioFile:
        return AudioFile(self.find_audio())

    def segments(self) -> list[EditedSegment]:
        """Pieces that tile the take, with the edits applied."""
        with self.lock:
            history = self.history
            tiled = edited_segments.tile(history.settled, history.guessed, self.duration)
            if not self.recording:
                tiled = [replace(piece, provisional=False) for piece in tiled]
            for edit in history.edits:
                edited_segments.apply(tiled, edit)
            return tiled

    def original_segments(self) -> list[Segment]:
        """What the machine committed to, whatever was edited."""
        with self.lock:
            return list(self.history.committed)

    def flags(self) -> list[Flag]:
        """Faults, outlier stretches and markers, in order of time."""
        with self.lock:
            flags = self.history.ordered_flags()
            if self.recording:
                return flags
        return [replace(flag, ongoing=False) if flag.ongoing else flag for flag in flags]

    def records(self, kind: str) -> list[journal.Record]:
        """The journal's records of an event that has no table of its own, oldest first."""
        with self.lock:
            return list(self.history.others.get(kind, ()))

    def windows(self, start: float = 0.0, end: float = math.inf) -> Windows:
        columns = series_reader(self.folder, self.info, "windows").read(start, end)
        return as_windows(columns, self.labels)

    def trace(
        self,
        kind: TraceKind,
        start: float = 0.0,
        end: float = math.inf,
        max_columns: int | None = None,
    ) -> Columns:
        """Display columns in the bytes of `traces.quantise`."""
        reader = series_reader(self.folder, self.info, kind)
        return reader.read(start, end, max_columns, POOLING[kind])

    def levels(
        self, start: float = 0.0, end: float = math.inf, max_columns: int | None = None
    ) -> Columns:
        """Rows of `series.level_row`, or the highest of each value where rows are pooled."""
        columns = series_reader(self.folder, self.info, "levels").read(start, end, max_columns)
        return replace(columns, values=columns.values.astype(np.float32))

    def edit(self, edit: Edit) -> None:
        """Check an edit, and return once it is safely in the journal."""
        self.edit_all([edit])

    def edit_all(self, edits: Iterable[Edit]) -> None:
        """Make edits in turn, with nobody else's between them."""
        made = datetime.now().astimezone().isoformat(timespec="seconds")
        with writing_to(self.folder), changing(self.folder), self.lock:
            for asked in edits:
                record = journal.as_record(self._checked(parse_edit(journal.as_record(asked))))
                journal.append_durably(self.folder / JOURNAL, record | {"made": made})
            # A spreadsheet may be holding a table open. The next opening of the take tries again.
            with suppress(OSError):
                self.save()

    def save(self) -> None:
        """Bring the tables and `take.json` up to date with the journal."""
        with self.lock:
            save_tables(self.folder, self.segments(), self.flags())
            self._info = replace(self.info, journal_bytes=self.history.offset)
            save_info(self.folder, self._info)

    def update(self, **fields: Any) -> None:
        """Change fields of `take.json`, with a copy in the journal to rebuild it from."""
        with self.lock:
            info = replace(self.info, **fields)
            save_info(self.folder, info)
            journal.append_durably(self.folder / JOURNAL, {"type": "info"} | info.as_json())

    def _load_info(self) -> TakeInfo:
        if info := load_info(self.folder):
            return info
        with suppress(IndexError, KeyError, TypeError, ValueError):
            return TakeInfo.from_json(self._history.infos[-1], self.folder)
        raise EarmarkError(f"{self.folder / INFO} is damaged, and the journal has no copy of it.")

    def _checked(self, edit: Edit) -> Edit:
        if self.recording and not self._owned:
            raise EarmarkError(f"{self.folder} is still being recorded. Edit it in that dashboard.")
        match edit:
            case Undo() if not self.can_undo:
                raise EarmarkError("there is nothing to undo.")
            case Redo() if not self.can_redo:
                raise EarmarkError("there is nothing to redo.")
            case Note(key=""):
                raise EarmarkError("a note needs a name, such as performer.")
            case Relabel(label=label) if label not in self.labels:
                raise EarmarkError(f'"{label}" is not one of {", ".join(self.labels)}.')
            case Marker(time) if not self.recording and time > self.duration:
                raise EarmarkError(f"the take ends at {clock(self.duration, 1)}.")
            case Unmark(time) if time not in self.history.markers():
                raise EarmarkError(f"there is no marker at {clock(time, 1)}.")
        return edited_segments.checked(self.segments(), edit)
