"""The life of a take, from an empty folder to a finished one."""

import threading
import time
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.io.audio.wav_reader import read_layout
from earmark.takes import journal
from earmark.takes.event_writer import EventWriter
from earmark.takes.folder import AUDIO, clear, is_take
from earmark.takes.info import TakeInfo, save_info, source_fields
from earmark.takes.lock import ANALYSING, LOCKS, changing, lock
from earmark.takes.master_header import complete_master
from earmark.takes.overwrite import check_free
from earmark.takes.replacement import Displaced, check_idle, drop_replaced, make_way
from earmark.takes.source_info import checksum_fields
from earmark.takes.take import Take
from earmark.takes.trace_layout import series_reader, summarise_levels

# The tables are rewritten whole, so not for every event, and less often as they grow, which keeps
# their cost flat. The journal is always up to date.
TABLE_INTERVAL_SECONDS = 5.0
TABLE_ROWS_PER_SECOND = 20


class TakeWriter:
    """Creates a take, and holds its lock until `finish`, `discard` or the death of the process.

    With `force`, a take that is already there makes way, unless the source or a path in `keep` is
    one of its files. `set_aside` then says where it went, if it held a master or a correction.
    `discard` puts it back.
    """

    def __init__(
        self, folder: Path, info: TakeInfo, force: bool = False, keep: Iterable[Path] = ()
    ) -> None:
        self.folder = folder = Path(folder)
        self.audio_path = folder / AUDIO
        self._lock = lock(folder, ANALYSING)
        self._results: EventWriter | None = None
        self._displaced: Displaced | None = None
        self._tables_due, self._saved_revision = time.monotonic() + TABLE_INTERVAL_SECONDS, 0
        if info.kind == "file":
            keep = [*keep, *info.read_options.paths(Path(info.source).resolve())]
            info = replace(info, **source_fields(Path(info.source), folder))
        with writing_to(folder):
            self._create(info, force, list(keep))
        self._hashing = threading.Thread(target=self._hash_source, daemon=True)
        self._hashing.start()

    @property
    def set_aside(self) -> Path | None:
        return self._displaced.place if self._displaced and self._displaced.is_kept else None

    def analysed_by(self, analyser: Any) -> None:
        """Note an Analyser's model and reference. Call it before `write`."""
        model, reference = analyser.model, analyser.reference
        with writing_to(self.folder):
            warnings = (*self.take.info.warnings, *analyser.warnings)
            self.take.update(**analyser_fields(model, reference), warnings=warnings)
            self.take.notices += analyser.warnings
            self._results = EventWriter(self.take)

    def write(self, events: Iterable[Any]) -> None:
        with writing_to(self.folder):
            self._results = self._results or EventWriter(self.take)
            self._results.write(events)
        if time.monotonic() > self._tables_due:
            self._save_tables()

    def finish(
        self,
        frames: int,
        *,
        checksum: str | None = None,
        ended_properly: bool = True,
        warnings: Iterable[str] = (),
    ) -> None:
        """Complete the take. If that fails, as on a full disk, opening it later will."""
        try:
            self._hashing.join()
            with writing_to(self.folder):
                (self._results or EventWriter(self.take)).close()
                conclude(
                    self.take,
                    frames,
                    checksum,
                    warnings,
                    state="finished",
                    ended_properly=ended_properly,
                )
            drop_replaced(self.folder)
        finally:
            self._lock.release()

    def abandon(self) -> None:
        """Let go of the take unfinished, so that whatever opens it next rebuilds it."""
        self._hashing.join()
        with suppress(OSError):
            if self._results:
                self._results.close()
        self._lock.release()

    def discard(self) -> None:
        """Remove a take whose source never started. One that holds any audio is left to rebuild."""
        self.abandon()
        with suppress(OSError, EarmarkError):
            layout = read_layout(self.audio_path) if self.audio_path.exists() else None
            if not (layout and layout.frames):
                clear(self.folder)
                if self._displaced:
                    self._displaced.put_back()
                    self._displaced = None
                    return
                for name in LOCKS:
                    (self.folder / name).unlink(missing_ok=True)
                self.folder.rmdir()

    def _save_tables(self) -> None:
        with self.take.lock:
            history = self.take.history
            revision, rows = history.revision, len(history.committed) + len(history.flags)
        pause = max(TABLE_INTERVAL_SECONDS, rows / TABLE_ROWS_PER_SECOND)
        self._tables_due = time.monotonic() + pause
        if revision != self._saved_revision:
            with suppress(OSError):  # a spreadsheet holds a table open: try again later
                self.take.save()
                self._saved_revision = revision

    def _create(self, info: TakeInfo, force: bool, keep: list[Path]) -> None:
        check_free(self.folder, force, keep)
        self.folder.mkdir(parents=True, exist_ok=True)
        with changing(self.folder):
            # Asked again, in case another process has made a take here meanwhile.
            check_free(self.folder, force, keep)
            check_idle(self.folder)
            if is_take(self.folder):
                self._displaced = make_way(self.folder, info)
            try:
                self._lock.acquire()
                save_info(self.folder, info)
                self.take = Take(self.folder, owned=True)
                self.take.update()
                self.take.save()
            except OSError:
                self._lock.release()
                if self._displaced:
                    clear(self.folder)
                    self._displaced.put_back()
                raise

    def _hash_source(self) -> None:
        """Done at the start, so that a take that crashes still knows its file."""
        if self.take.info.kind == "file":
            with suppress(OSError, EarmarkError):
                self.take.update(**checksum_fields(self.take.audio_paths))


def analyser_fields(model: Any, reference: Any) -> dict[str, Any]:
    return {
        "model": model.id,
        "classes": tuple(model.classes),
        "music": tuple(name for name in model.classes if name in model.music),
        "reference": reference.id if reference else None,
    }


def conclude(
    take: Take, frames: int, checksum: str | None, warnings: Iterable[str], **ending: Any
) -> None:
    """Write what is known only at the end of a take."""
    info, paths = take.info, take.audio_paths
    checksums = {"checksum": checksum or info.checksum}
    if not checksums["checksum"] and paths and all(path.is_file() for path in paths):
        checksums = checksum_fields(paths)
    with take.lock:
        take.update(
            frames=int(frames),
            duration=round(frames / info.rate, journal.DECIMALS),
            **checksums,
            warnings=tuple(dict.fromkeys((*info.warnings, *warnings))),
            levels=summarise_levels(series_reader(take.folder, info, "levels"), info.channels),
            **ending,
        )
        # Another program may hold a table open. Whatever opens the take next writes it.
        with suppress(PermissionError):
            take.save()
    complete_master(take.folder, take.info)
