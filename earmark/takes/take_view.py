"""Reads a take on disk: the same while it is being written and afterwards."""

import math
import threading
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from earmark.analysis.events import SILENCE, Flag, Segment, TraceKind
from earmark.errors import EarmarkError
from earmark.io.audio.reader import AudioFile
from earmark.takes import journal
from earmark.takes.edited_segments import EditedSegment
from earmark.takes.edits import VerdictName
from earmark.takes.folder import AUDIO, INFO, JOURNAL, SEGMENTS
from earmark.takes.info import TakeInfo, load_info
from earmark.takes.journal_state import JournalState, flag_key
from earmark.takes.tables import flags_table, segments_table
from earmark.takes.trace_file import Columns
from earmark.takes.trace_layout import POOLING, Windows, as_windows, series_reader


class TakeView:
    """The reading half of a `Take`. Every answer is up to date with the journal. Thread-safe."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.lock = threading.RLock()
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
            saved = self._info
            edited: dict[str, Any] = {
                "notes": history.notes(saved.notes),
                "reviewed": history.marks.reviewed,
                "format_version": max(saved.format_version, 2 if history.needs_version_2 else 1),
            }
            is_same = all(getattr(saved, name) == value for name, value in edited.items())
            return saved if is_same else replace(saved, **edited)

    @property
    def saved_info(self) -> TakeInfo:
        """`take.json` as it was last read or written, without the journal's later edits."""
        return self._info

    @property
    def name(self) -> str:
        return self.folder.resolve().name

    @property
    def recording(self) -> bool:
        return self.info.state == "recording"

    @property
    def model_labels(self) -> tuple[str, ...]:
        """The model's classes, then silence."""
        return tuple(dict.fromkeys((*self.info.classes, SILENCE)))

    @property
    def labels(self) -> tuple[str, ...]:
        """The model's labels, then the user's own in order of first use."""
        with self.lock:
            history = self.history
            found = (each.label for each in history.committed)
            return tuple(dict.fromkeys((*self.model_labels, *history.marks.labels, *found)))

    @property
    def cautions(self) -> list[str]:
        return self.info.cautions(self.folder)

    @property
    def revision(self) -> int:
        """Rises whenever segments, flags or notes change."""
        return self.history.revision

    @property
    def can_undo(self) -> bool:
        return bool(self.history.steps)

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

    @property
    def audio_paths(self) -> list[Path]:
        """Where each file of the audio should be. A joined take has several."""
        first = self.audio_path
        return self.info.read_options.paths(first) if first else []

    def find_audio(self) -> Path:
        """The path of the audio's first file, or an error that says why there is no audio."""
        if not (paths := self.audio_paths):
            raise EarmarkError(f"{self.folder} has no audio: it was made with --no-record.")
        for path in paths:
            if not path.is_file():
                remedy = f' If it has moved, run: earmark relink "{self.folder}" FILE'
                raise EarmarkError(f"{path} is missing.{remedy * (self.info.kind == 'file')}")
        return paths[0]

    def open_audio(self) -> AudioFile:
        return AudioFile(self.find_audio(), self.info.read_options)

    def segments(self) -> list[EditedSegment]:
        """Segments that tile the take, with the edits applied."""
        with self.lock:
            return self.history.segments(self.duration, self.recording)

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

    def verdict(self, flag: Flag) -> VerdictName:
        """What a person has said of a flag: `checked`, `false`, or nothing."""
        with self.lock:
            return self._history.marks.verdicts.get(flag_key(flag), "")

    def table(self, name: str) -> bytes:
        """What `segments.csv` or `flags.csv` should hold."""
        with self.lock:
            if name == SEGMENTS:
                return segments_table(self.segments())
            flags = self.flags()
            return flags_table(flags, [self.verdict(flag) for flag in flags])

    def records(self, kind: str) -> list[journal.Record]:
        """The journal's records of an event that has no table of its own, oldest first."""
        with self.lock:
            return list(self.history.others.get(kind, ()))

    def windows(self, start: float = 0.0, end: float = math.inf) -> Windows:
        columns = series_reader(self.folder, self.info, "windows").read(start, end)
        return as_windows(columns, self.model_labels)

    def trace(
        self,
        kind: TraceKind,
        start: float = 0.0,
        end: float = math.inf,
        max_columns: int | None = None,
    ) -> Columns:
        """Display columns in the bytes of `trace_file.quantise`."""
        reader = series_reader(self.folder, self.info, kind)
        return reader.read(start, end, max_columns, POOLING[kind])

    def levels(
        self, start: float = 0.0, end: float = math.inf, max_columns: int | None = None
    ) -> Columns:
        """Rows of a `LevelRun`, or the highest of each value where rows are pooled."""
        columns = series_reader(self.folder, self.info, "levels").read(start, end, max_columns)
        return replace(columns, values=columns.values.astype(np.float32))

    def _load_info(self) -> TakeInfo:
        """`take.json`, unless it is lost, or was held open when it should have been rewritten."""
        saved = load_info(self.folder)
        for record in reversed(self._history.infos):
            with suppress(*journal.BAD_RECORD):
                if saved is None:
                    return TakeInfo.from_json(record, self.folder)
                if record.get("unsaved_at", -1) < saved.journal_bytes:
                    break
                later = TakeInfo.from_json(record, self.folder)
                return replace(later, journal_bytes=saved.journal_bytes, digests=saved.digests)
        if saved:
            return saved
        raise EarmarkError(f"{self.folder / INFO} is damaged, and the journal has no copy of it.")
