"""A take to edit, whose tables and journal are kept in step with each other."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from earmark.errors import EarmarkError
from earmark.io.atomic import replacing, writing_to
from earmark.takes import journal, tables
from earmark.takes.edit_checks import EditChecker
from earmark.takes.edit_wording import describe
from earmark.takes.edits import Edit, Group, Redo, Undo, edit_record, parse_edit
from earmark.takes.folder import FLAGS, JOURNAL, REANALYSED, SEGMENTS
from earmark.takes.info import TakeInfo, load_info, save_info
from earmark.takes.journal_rescue import rescued_records
from earmark.takes.journal_state import JournalState
from earmark.takes.lock import changing
from earmark.takes.table_changes import journal_is_damaged, typed_edits
from earmark.takes.take_view import TakeView


class UndoStep(NamedTuple):
    """What an undo or a redo would act on.

    `earlier` says that it was made before the take was opened, or outside it, so ask first.
    """

    text: str
    earlier: bool
    made: str


class Take(TakeView):
    """Get one from `open_take` or `read_take`, or from the `TakeWriter` that is writing it.

    `notices` gathers what the user should be told once, such as that typing was set aside.
    """

    def __init__(self, folder: Path, *, owned: bool = False, read_only: bool = False) -> None:
        super().__init__(folder)
        self.read_only = read_only
        self.notices: list[str] = []
        self._owned = owned
        self._first_line = self._history.first_line
        self._earlier_steps = self._history.steps_made
        self._known: dict[str, str] = {}  # the digest of each table as last read or written

    @property
    def next_undo(self) -> UndoStep | None:
        with self.lock:
            for edit, number, made in self.history.steps[-1:]:
                outside = isinstance(edit, Group) and bool(edit.origin)
                return UndoStep(describe(edit), outside or number < self._earlier_steps, made)
            return None

    @property
    def next_redo(self) -> UndoStep | None:
        with self.lock:
            for edit, _, made in self.history.undone[-1:]:
                return UndoStep(describe(edit), False, made)
            return None

    def edit(self, edit: Edit) -> None:
        """Check an edit, and return once it is safely in the journal."""
        self.edit_all([edit])

    def edit_all(self, edits: Iterable[Edit]) -> None:
        """Make edits in turn, each a step of its own, with nobody else's between them."""
        with self._changing():
            typed = self.reconcile()
            for asked in edits:
                if typed and isinstance(asked, Undo | Redo):
                    raise EarmarkError(f"{SEGMENTS} was changed just now. Look at it first.")
                self._append(EditChecker(self).checked(parse_edit(edit_record(asked))))
            self.try_to_save()

    def take_up_typing(self) -> bool:
        """Make one edit of whatever was typed in `segments.csv`, if anything. Cheap to poll."""
        if self.read_only or self.recording:
            return False
        with suppress(OSError):
            if tables.digest(tables.read_bytes(self.folder / SEGMENTS)) != self._known.get(
                SEGMENTS
            ):
                with self._changing():
                    return self.reconcile()
        return False

    def has_unread_typing(self) -> bool:
        """Whether a table is neither as Earmark wrote it nor already taken up."""
        tables_now = {name: tables.read_bytes(self.folder / name) for name in (SEGMENTS, FLAGS)}
        return any(self._is_typed(name, now, self._info) for name, now in tables_now.items())

    def reconcile(self) -> bool:
        """Learn what the tables know and the journal does not, and say whether there was any.

        Hold `changing`, unless the take is read-only: then it is learnt in memory alone.
        """
        with self.lock:
            if self.recording:
                return False
            self._info = self._load_info()  # another process may have saved the take
            table = tables.read_bytes(self.folder / SEGMENTS)
            edits: tuple[Edit, ...] | None = ()
            if damaged := journal_is_damaged(self, table):
                self._rescue_journal()
            elif edits := typed_edits(self, table, self._earlier_steps, self.notices.append):
                self._append(Group(edits, SEGMENTS))
            if edits is not None:
                self._known[SEGMENTS] = tables.digest(table)
            if not self.read_only and (damaged or edits or table != self.table(SEGMENTS)):
                self.try_to_save()
            return bool(damaged or edits)

    def save(self) -> None:
        """Bring the tables and `take.json` up to date with the journal, as far as each can be."""
        with self.lock:
            saved, fields = load_info(self.folder) or self._info, dict[str, Any]()
            try:
                try:
                    self._write_table(SEGMENTS, saved)
                    doubtful = sum(segment.doubtful for segment in self.segments())
                    fields = {"journal_bytes": self.history.offset, "doubtful": doubtful}
                finally:
                    self._write_table(FLAGS, saved)
            finally:
                self._save_info(digests=saved.digests | self._known, **fields)

    def try_to_save(self) -> None:
        """A spreadsheet may be holding a table open. Whatever opens the take next tries again."""
        with suppress(OSError):
            self.save()

    def update(self, **fields: Any) -> None:
        """Change fields of `take.json`, with a copy in the journal to rebuild it from."""
        with self.lock:
            unsaved = {}
            try:
                self._save_info(**fields)
            except PermissionError:  # another program holds it open
                unsaved = {"unsaved_at": self._history.offset}
            record = {"type": "info"} | self._info.as_json() | unsaved
            journal.append_durably(self.folder / JOURNAL, record)

    @contextmanager
    def _changing(self) -> Iterator[None]:
        if self.read_only:
            raise EarmarkError(f"{self.folder} is open read-only, so it cannot be changed.")
        with writing_to(self.folder), changing(self.folder), self.lock:
            if self.recording and not self._owned:
                raise EarmarkError(
                    f"{self.folder} is still being recorded. Edit it in that dashboard."
                )
            if self._is_replaced() or (self.folder / REANALYSED).exists():
                raise EarmarkError(f"{self.folder} has been replaced. Open it again.")
            yield

    def _is_replaced(self) -> bool:
        self._first_line = self._first_line or self.history.first_line
        now = self.history.first_line
        return now != self._first_line and now.endswith(b"\n")

    def _append(self, edit: Edit) -> None:
        made = datetime.now().astimezone().isoformat(timespec="seconds")
        record = edit_record(edit) | {"made": made}
        if self.read_only:
            self._history.add([record])
        else:
            journal.append_durably(self.folder / JOURNAL, record)

    def _save_info(self, **fields: Any) -> None:
        self._info = replace(self.info, **fields)
        save_info(self.folder, self._info)

    def _is_typed(self, name: str, table: bytes, saved: TakeInfo) -> bool:
        known = {self._known.get(name), saved.digests.get(name)}
        return known != {None} and tables.digest(table) not in known and len(table.splitlines()) > 1

    def _write_table(self, name: str, saved: TakeInfo) -> None:
        """Typing that has not become an edit, such as during a recording, is first copied aside."""
        path, new = self.folder / name, self.table(name)
        if (old := tables.read_bytes(path)) != new:
            if self._is_typed(name, old, saved):
                copy = tables.keep_copy(path, "typed")
                self._known[name] = tables.digest(old)
                self.notices.append(f"What was typed in {path} is no edit, and is kept in {copy}.")
            with replacing(path, None) as file:
                file.write(new)
        self._known[name] = tables.digest(new)

    def _rescue_journal(self) -> None:
        path, records = self.folder / JOURNAL, list(rescued_records(self))
        revision = self._history.revision
        if not self.read_only:
            if path.exists() and path.stat().st_size:
                tables.keep_copy(path, "damaged")
            with replacing(path, None, durable=True) as file:
                journal.append(file, records)
        self._history = JournalState(None if self.read_only else path)
        self._history.revision = revision
        self._history.add(records if self.read_only else ())
        self._history.catch_up()
        self._first_line, self._earlier_steps = self._history.first_line, self._history.steps_made
        self._info = replace(
            self._info, warnings=tuple(records[0]["warnings"]), journal_bytes=self._history.offset
        )
        if not self.read_only:
            self._save_info()
