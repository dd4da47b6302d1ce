"""The loop that joins a source to its analysis, its takes and whoever is watching."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from earmark.analysis.events import Event, Flag
from earmark.errors import EarmarkError
from earmark.stream.alarms import Alarm
from earmark.stream.capture.messages import TakeEnded
from earmark.stream.outcome import Outcome, conclude
from earmark.stream.settings import Settings
from earmark.stream.source import Blocks, Source
from earmark.takes.take import Take
from earmark.takes.writer import TakeWriter

if TYPE_CHECKING:
    from earmark.analysis.analyser import Analyser

Listener = Callable[[Take, list[Event]], None]
State = Literal["starting", "running", "paused", "finishing", "ended", "failed"]


@dataclass(frozen=True, slots=True)
class Status:
    """Times are seconds of the current take. A live input is recorded while `starting` too."""

    state: State
    live: bool
    recording: bool
    elapsed: float
    analysed: float
    length: float | None
    speed: float | None
    disk_seconds: float | None
    alarms: tuple[Alarm, ...]
    error: str | None


class Deck:
    """Makes its first take at once. One thread calls `run`, and any thread may use the rest."""

    def __init__(
        self,
        source: Source,
        folder: Path,
        settings: Settings,
        notes: dict[str, str],
        force: bool = False,
    ) -> None:
        self.name = source.name
        self.outcomes: list[Outcome] = []
        self._source, self._settings, self._first_folder = source, settings, folder
        self._listeners: tuple[Listener, ...] = ()
        self._writers: deque[TakeWriter] = deque()
        self._lock = threading.Lock()
        self._done = threading.Event()
        self._started = False
        self._analysed = 0
        self.take = self._begin(folder, notes, force)

    @property
    def ended(self) -> bool:
        return self._done.is_set()

    def wait(self, seconds: float | None = None) -> bool:
        return self._done.wait(seconds)

    def status(self) -> Status:
        source = self._source
        error = next((outcome.error for outcome in self.outcomes if outcome.error), None)
        return Status(
            state=("failed" if error else "ended") if self.ended else self._state_while_running(),
            live=source.live,
            recording=source.recorded and not source.ended,
            elapsed=source.elapsed,
            analysed=self._analysed / source.rate,
            length=source.length,
            speed=source.speed,
            disk_seconds=source.disk_seconds,
            alarms=source.alarms.standing(),
            error=error,
        )

    def subscribe(self, listener: Listener) -> Callable[[], None]:
        """Hear of events once the take has them, and of each new take. Returns how to leave."""

        def unsubscribe() -> None:
            self._listeners = tuple(other for other in self._listeners if other is not listener)

        self._listeners = (*self._listeners, listener)
        return unsubscribe

    def acknowledge(self, alarm_id: int) -> None:
        self._source.alarms.acknowledge(alarm_id)

    def pause(self, paused: bool) -> None:
        self._source.pause(paused)

    def set_speed(self, speed: float) -> None:
        self._source.set_speed(speed)

    def stop(self) -> None:
        self._source.stop()

    def next_take(self) -> None:
        """End this take and start another beside it, with its notes and the very next sample."""
        with self._lock:
            if not self._source.live or self._source.ended:
                raise EarmarkError("only a live input that is running can start another take.")
            first = self._first_folder.resolve()
            names = (first.with_name(f"{first.name}-{number}") for number in itertools.count(2))
            self._begin(next(name for name in names if not name.exists()), self.take.info.notes)

    def start(self) -> None:
        threading.Thread(target=self.run, name=self.name, daemon=True).start()

    def run(self) -> None:
        try:
            while not self._play(self._writers[0]).last:
                self._writers.popleft()
                self.take, self._analysed = self._writers[0].take, 0
            with self._lock:
                for too_late in list(self._writers)[1:]:
                    too_late.discard()
        finally:
            self._source.stop()
            self._source.alarms.clear_all()
            self._done.set()

    def _state_while_running(self) -> State:
        if not self._started:
            return "starting"
        if self._source.ended:
            return "finishing"
        return "paused" if self._source.paused else "running"

    def _begin(self, folder: Path, notes: dict[str, str], force: bool = False) -> Take:
        info = replace(self._source.describe(), notes=notes, options=self._settings.options())
        writer = TakeWriter(folder, info, force)
        self._writers.append(writer)
        self._source.begin(writer)
        return writer.take

    def _play(self, writer: TakeWriter) -> TakeEnded:
        """One take, from its first sample to its end. Nothing that fails here stops a recording."""
        blocks, failure = self._source.blocks(writer), None
        try:
            self._analyse(writer, blocks)
        except Exception as error:
            failure = self._give_up_analysis(error)
            self._keep_overruns(writer, blocks)
        ending = self._source.ending
        outcome = conclude(writer, ending, failure)
        # A take that was asked for just as the input ended is no failure.
        if ending.frames or ending.error or not self.outcomes:
            self.outcomes.append(outcome)
        return ending

    def _analyse(self, writer: TakeWriter, blocks: Blocks) -> None:
        analyser = self._settings.analyser(self._source.rate, self._source.channels)
        search = make_search(analyser) if (make_search := self._settings.make_search) else None
        writer.analysed_by(analyser)
        self._started = True
        self._publish(writer, [])
        for events in self._events(analyser, blocks):
            self._publish(writer, events)
            if search and (found := search.push(events)):
                self._publish(writer, [*found])
        if search:
            self._publish(writer, [*search.flush()])

    def _events(self, analyser: "Analyser", blocks: Blocks) -> Iterator[list[Event]]:
        """The Analyser's events, and the source's own flags, block by block."""
        for block in blocks:
            if isinstance(block, Flag):
                yield [block]
                continue
            if events := analyser.push(block):
                yield events
            self._analysed += len(block)
        yield analyser.flush()

    def _publish(self, writer: TakeWriter, events: list[Event]) -> None:
        writer.write(events)
        for event in events:
            if isinstance(event, Flag):
                self._source.alarms.follow(event)
        for listener in self._listeners:
            listener(writer.take, events)

    def _give_up_analysis(self, error: Exception) -> str:
        cause = (
            str(error) if isinstance(error, EarmarkError) else f"the analysis failed: {error!r}."
        )
        # A model that will not load is the user's to put right, before the tape has gone far.
        refused = isinstance(error, EarmarkError) and not self._started
        self._started = True
        source = self._source
        if refused or not source.recorded:
            source.stop()
        elif not (source.ended or source.alarms.is_active("recording")):
            text = f"Still recording, but without meters or flags: {cause}"
            source.alarms.sound("analysis", text, source.elapsed)
        return cause

    def _keep_overruns(self, writer: TakeWriter, blocks: Blocks) -> None:
        """Let the take run on. Its audio can be analysed later, but cannot show its gaps."""
        for block in blocks:
            if isinstance(block, Flag):
                with suppress(EarmarkError):
                    writer.write([block])
