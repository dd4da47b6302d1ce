"""A deck: the loop from one source, through the Analyser, to its takes and listeners."""

import itertools
import threading
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from earmark.analysis.events import Event, Flag
from earmark.analysis.level_run import Result, as_events
from earmark.errors import EarmarkError
from earmark.runtime.ahead import ahead
from earmark.stream.capture.messages import TakeEnded, TakeWanted
from earmark.stream.gap_flags import GapFlagFilter
from earmark.stream.outcome import Outcome, conclude
from earmark.stream.settings import Settings
from earmark.stream.source import Blocks, Source
from earmark.stream.status import State, Status
from earmark.takes.take import Take
from earmark.takes.writer import TakeWriter

if TYPE_CHECKING:
    from earmark.analysis.analyser import StagedAnalyser

Listener = Callable[[Take, list[Event]], None]


class Deck:
    """Makes its first take at once. One thread calls `run`, and any thread may use the rest."""

    out: Path | None = None  # the folder of all its takes, where it has a transport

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
        self._started = self._refused = False
        self._analysed = 0
        source.on_take_wanted = self._on_take_wanted
        with self._lock:
            self.take = self._latest = self._first_take(folder, notes, force)

    @property
    def ended(self) -> bool:
        return self._done.is_set()

    @property
    def unfinished(self) -> set[Path]:
        """The folders of the takes that it is still recording, or has yet to finish analysing."""
        takes = [*(writer.take for writer in tuple(self._writers)), self.take]
        return set() if self.ended else {take.folder for take in takes if take.recording}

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
        """Call a listener with each new take and its stored events. Returns how to unsubscribe."""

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

    def prepare(self, name: str | None = None, notes: dict[str, str] | None = None) -> None:
        """Set the next take's name, all of its notes, or both."""
        raise EarmarkError("only a deck that was started with --standby has a next take to name.")

    def record(self, name: str | None = None, notes: dict[str, str] | None = None) -> None:
        """Leave standby for a new take. Returns once its pre-roll is on disk."""
        raise EarmarkError("only a deck that was started with --standby has Record.")

    def stop(self) -> None:
        """End the take, and with it the deck."""
        self._source.stop()

    def close(self) -> None:
        """End the deck, even one that `stop` would leave in standby."""
        self._source.stop()

    def next_take(self) -> None:
        """End this take and start another beside it, with its notes and the very next sample."""
        with self._lock:
            if not self._source.live or self._source.ended:
                raise EarmarkError("only a live input that is running can start another take.")
            self._continue_in(self._folder_beside())

    def start(self) -> None:
        threading.Thread(target=self.run, name=self.name, daemon=True).start()

    def run(self) -> None:
        try:
            self._play_all()
            with self._lock:
                for too_late in self._writers:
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

    def _first_take(self, folder: Path, notes: dict[str, str], force: bool) -> Take:
        writer = self._queue_take(folder, notes, force)
        self._source.begin(writer)
        return writer.take

    def _folder_beside(self) -> Path:
        first = self._first_folder.resolve()
        names = (first.with_name(f"{first.name}-{number}") for number in itertools.count(2))
        return next(name for name in names if not name.exists())

    def _continue_in(self, folder: Path) -> None:
        self._source.begin(self._queue_take(folder, self._latest.info.notes))

    def _on_take_wanted(self, request: TakeWanted) -> None:
        with self._lock:
            if not self._source.beginning:
                self._supply_take(request)

    def _supply_take(self, request: TakeWanted) -> None:
        """The file can grow no more, so go on in another take."""
        full = self._latest
        reached = f"{full.folder.name} reached the largest file that its disk allows"
        try:
            folder = self._folder_beside()
            with suppress(EarmarkError, OSError):
                warning = f"{reached}, and goes on in {folder.name}."
                full.update(warnings=(*full.info.warnings, warning))
            self._continue_in(folder)
        except (EarmarkError, OSError) as error:
            self._source.fail(f"{reached}, and the next take could not start: {error}")

    def _queue_take(self, folder: Path, notes: dict[str, str], force: bool = False) -> TakeWriter:
        info = replace(self._source.describe(), notes=notes, options=self._settings.options())
        writer = TakeWriter(folder, info, force)
        self._writers.append(writer)
        self._latest = writer.take
        return writer

    def _play_all(self) -> None:
        while not self._play_next().last:
            pass

    def _play_next(self) -> TakeEnded:
        """One take, from its first sample to its end. Nothing that fails here stops a recording."""
        writer = self._writers.popleft()
        self.take, self._analysed = writer.take, 0
        blocks, failure = self._source.blocks(writer), None
        try:
            self._analyse(writer, blocks)
        except Exception as error:
            failure = self._give_up_analysis(error)
            self._keep_overruns(writer, blocks)
        ending = self._source.ending
        self._keep(conclude(writer, ending, failure), ending)
        return ending

    def _keep(self, outcome: Outcome, ending: TakeEnded) -> None:
        """List an outcome. An empty take, asked for just as the input ended, is no failure."""
        if ending.frames or ending.error or not self.outcomes:
            self.outcomes.append(outcome)

    def _analyse(self, writer: TakeWriter, blocks: Blocks) -> None:
        try:
            analyser = self._settings.analyser(self._source.rate, self._source.channels)
            search = make_search(analyser) if (make_search := self._settings.make_search) else None
        except EarmarkError:
            # A model that will not load is the user's to put right, before the tape has gone far.
            self._refused = not self._started
            raise
        writer.analysed_by(analyser)
        self._started = True
        self._source.alarms.clear("analysis")
        self._publish(writer, [])
        with closing(self._results(analyser, blocks)) as stream:
            for results in stream:
                self._publish(writer, results)
                if search and (found := search.push(results)):
                    self._publish(writer, [*found])
        if search:
            self._publish(writer, [*search.flush()])

    def _results(
        self, analyser: "StagedAnalyser", blocks: Blocks
    ) -> Generator[list[Result], None, None]:
        """The Analyser's results, and the source's own flags, block by block."""
        gaps = GapFlagFilter()
        measured = (each if isinstance(each, Flag) else analyser.measure(each) for each in blocks)
        with closing(ahead(measured) if self._settings.second_core else measured) as stream:
            for block in stream:
                if isinstance(block, Flag):
                    gaps.add(block)
                    yield [block]
                    continue
                if results := gaps.apply(analyser.interpret(block)):
                    yield results
                self._analysed += block.frames
        yield gaps.apply([*analyser.flush()])

    def _publish(self, writer: TakeWriter, results: list[Result]) -> None:
        writer.write(results)
        for result in results:
            if isinstance(result, Flag):
                self._source.alarms.follow(result)
        if listeners := self._listeners:
            events = as_events(results)
            for listener in listeners:
                listener(writer.take, events)

    def _give_up_analysis(self, error: Exception) -> str:
        cause = (
            str(error) if isinstance(error, EarmarkError) else f"the analysis failed: {error!r}."
        )
        self._started = True
        source = self._source
        if self._refused or not source.recorded:
            source.stop()
        elif not (source.ended or source.alarms.is_active("recording")):
            doing = "In standby" if source.in_standby else "Still recording"
            text = f"{doing}, but without meters or flags: {cause}"
            source.alarms.sound("analysis", text, source.elapsed)
        return cause

    def _keep_overruns(self, writer: TakeWriter, blocks: Blocks) -> None:
        """Let the take run on. Its audio can be analysed later, but cannot show its gaps."""
        for block in blocks:
            if isinstance(block, Flag):
                with suppress(EarmarkError):
                    writer.write([block])
