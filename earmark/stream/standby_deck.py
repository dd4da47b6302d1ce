"""A deck with a transport, which goes from standby to a take and back, as a field recorder does."""

import shutil
import tempfile
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from earmark.analysis.events import Flag
from earmark.analysis.level_run import Result
from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.stream.alarms import FAULT_ALARMS
from earmark.stream.capture.deck_spec import StandbySpec
from earmark.stream.capture.messages import TakeEnded, TakeWanted
from earmark.stream.deck import Deck
from earmark.stream.live_source import LiveSource
from earmark.stream.outcome import Outcome
from earmark.stream.settings import Settings
from earmark.stream.slate import Slate
from earmark.stream.status import Status
from earmark.takes.take import Take
from earmark.takes.writer import TakeWriter

# A scratch take is replaced this often, so that a weekend in standby cannot fill a disk.
SCRATCH_SECONDS = 3600


class StandbyDeck(Deck):
    """In standby, `take` is a scratch one without audio, for the meters, classes and faults."""

    _source: LiveSource

    def __init__(
        self, source: LiveSource, spec: StandbySpec, slate: Slate, settings: Settings
    ) -> None:
        self._spec, self._slate = spec, slate
        self._scratch: TakeWriter | None = None
        self._standby_faults: set[tuple[str, int | None]] = set()
        super().__init__(source, slate.out, settings, slate.notes)
        self.out = slate.out

    def status(self) -> Status:
        status = replace(
            super().status(),
            length=None,
            transport=True,
            next_name=self._slate.name,
            next_notes=self._slate.notes,
            pre_roll=self._spec.pre_roll,
            start_on_sound=self._spec.start_on_sound,
        )
        if not self._source.in_standby or self._source.ended:
            return status
        return replace(status, state="standby", recording=False, elapsed=status.analysed)

    def prepare(self, name: str | None = None, notes: dict[str, str] | None = None) -> None:
        self._slate.prepare(name, notes)

    def record(self, name: str | None = None, notes: dict[str, str] | None = None) -> None:
        self._start_take(from_standby=True, name=name, notes=notes)

    def next_take(self) -> None:
        """End this take, and start the one on the slate with the very next sample."""
        self._start_take(from_standby=False)

    def stop(self) -> None:
        """End the take, and return to standby."""
        with self._lock:
            if self._source.beginning or not self._source.in_standby:
                self._source.enter_standby()

    def _start_take(
        self, from_standby: bool, name: str | None = None, notes: dict[str, str] | None = None
    ) -> None:
        source = self._source
        asked_at = source.position
        with self._lock:
            if source.ended:
                raise EarmarkError(f"{self.name} has ended, so it cannot start a take.")
            if source.beginning or (from_standby and not source.in_standby):
                raise EarmarkError(f"{self.name} is already recording.")
            if source.in_standby and not from_standby:
                raise EarmarkError(f"{self.name} is in standby. Press Record to start a take.")
            self._slate.prepare(name, notes)
            if not from_standby:
                self._slate.follow(self._latest.info.notes)
            self._begin_slated(asked_at)
        source.wait_until_begun()

    def _begin_slated(self, asked_at: int) -> None:
        folder, notes = self._slate.claim()
        try:
            self._source.begin(self._queue_take(folder, notes), asked_at)
        except EarmarkError:
            with suppress(OSError):
                folder.rmdir()
            raise
        self._first_folder = folder
        self._slate.move_on()

    def _supply_take(self, request: TakeWanted) -> None:
        if request.reason != "sound":
            super()._supply_take(request)
            return
        try:
            self._begin_slated(self._source.position)
        except EarmarkError as error:
            text = f"Sound came, but recording could not start: {error}"
            self._source.alarms.sound("recording", text, 0.0)
            self._source.enter_standby()

    def _first_take(self, folder: Path, notes: dict[str, str], force: bool) -> Take:
        self._scratch = self._new_scratch()
        self._source.folder = folder
        self._source.enter_standby()
        return self._scratch.take

    def _play_all(self) -> None:
        ending = self._stand_by()
        while not ending.last:
            ending = self._stand_by() if ending.standby_follows else self._play_next()
        # What stays open for review is the last take, not a scratch one that has been deleted.
        if self.take is not self._latest and self._latest.folder.exists():
            self.take = self._latest
            for listener in self._listeners:
                listener(self.take, [])

    def _play_next(self) -> TakeEnded:
        ending = super()._play_next()
        with self._lock, suppress(EarmarkError, OSError):
            if self.take is self._latest and ending.frames:
                self._slate.follow(self.take.info.notes)
        return ending

    def _keep(self, outcome: Outcome, ending: TakeEnded) -> None:
        """Record and Stop with nothing between them make no take, and are no failure."""
        if ending.frames or ending.error:
            self.outcomes.append(outcome)

    def _stand_by(self) -> TakeEnded:
        """Analyse the input until the standby ends, and keep nothing of it."""
        source, failure = self._source, None
        source.standby_read = False
        while not source.standby_read:
            blocks = source.standby_blocks(SCRATCH_SECONDS)
            try:
                self._scratch = self._scratch or self._new_scratch()
                self.take, self._analysed = self._scratch.take, 0
                self._analyse(self._scratch, blocks)
            except Exception as error:
                failure = self._give_up_analysis(error)
                for _ in blocks:
                    pass
            finally:
                self._discard_scratch()
        ending = source.ending
        if problem := ending.error or (failure if self._refused else None):
            self.outcomes.append(Outcome(self.name, error=problem))
        return ending

    def _publish(self, writer: TakeWriter, results: list[Result]) -> None:
        if writer is self._scratch:
            flags = (result for result in results if isinstance(result, Flag))
            self._standby_faults |= {(f.kind, f.channel) for f in flags if f.kind in FAULT_ALARMS}
        super()._publish(writer, results)

    def _new_scratch(self) -> TakeWriter:
        with writing_to(Path(tempfile.gettempdir())):
            folder = Path(tempfile.mkdtemp(prefix="earmark-"), "standby")
        info = replace(self._source.describe(), recorded=False, options=self._settings.options())
        return TakeWriter(folder, info)

    def _discard_scratch(self) -> None:
        """Clipping while the levels were set is no fault of the take, so its alarm goes too."""
        while self._standby_faults:
            self._source.alarms.withdraw(*self._standby_faults.pop())
        if scratch := self._scratch:
            self._scratch = None
            scratch.abandon()
            shutil.rmtree(scratch.folder.parent, ignore_errors=True)
