"""Analyses many files into a take each, on every core."""

import itertools
import multiprocessing
import signal
import threading
import unicodedata
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, wait
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.runtime.first_run import when_compiling
from earmark.runtime.process import deaf_to_interrupts, reduce_garbage_collection
from earmark.stream.deck import Deck
from earmark.stream.file_source import FileSource
from earmark.stream.outcome import Outcome
from earmark.stream.settings import Settings
from earmark.takes.folder import check_free

REPORT_SECONDS = 0.2
_COMPILING = "compiling"


@dataclass(frozen=True, slots=True)
class FileJob:
    path: Path
    folder: Path
    settings: Settings
    notes: dict[str, str]
    force: bool

    def deck(self, speed: float = float("inf")) -> Deck:
        """Refuses a bad file, model or channel before any old take is replaced."""
        source = FileSource(self.path, speed)
        check_free(self.folder, self.force, [self.path])
        self.settings.analyser(source.rate, source.channels)
        return Deck(source, self.folder, self.settings, self.notes, self.force)


def take_names(paths: list[Path]) -> list[str]:
    """Each file's stem, numbered where two would be one folder on some file system."""
    stems = [path.stem.rstrip(". ") or "take" for path in paths]
    taken, seen = set(map(_folded, stems)), set[str]()
    names = []
    for stem in stems:
        name = stem
        if _folded(stem) in seen:
            numbered = (f"{stem}-{number}" for number in itertools.count(2))
            name = next(other for other in numbered if _folded(other) not in taken)
        seen.add(_folded(name))
        taken.add(_folded(name))
        names.append(name)
    return names


def _folded(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


class Batch:
    """A pool of its own, because a file that crashes its decoder must take no other with it."""

    def __init__(self, jobs: list[FileJob], workers: int, on_compiling: Callable[[], None]) -> None:
        self._sizes = {job.folder: _size(job.path) for job in jobs}
        # The longest first, so that no core is left to finish one alone.
        self._waiting = deque(sorted(jobs, key=lambda job: -self._sizes[job.folder]))
        self._running: dict[Connection, FileJob] = {}
        self._done: dict[Path, float] = {}
        self._processes: list[multiprocessing.process.BaseProcess] = []
        self._on_compiling = on_compiling
        for _ in jobs[:workers]:
            self._assign(self._start_worker())

    @property
    def share_done(self) -> float:
        done = sum(share * self._sizes[folder] for folder, share in self._done.items())
        return done / sum(self._sizes.values())

    @property
    def ended(self) -> bool:
        return not self._running

    def poll(self) -> Iterator[Outcome]:
        """Wait a moment, and give the outcome of each file that has been finished."""
        ready = wait(list(self._running), REPORT_SECONDS)
        for worker in [worker for worker in self._running if worker in ready]:
            if outcome := self._hear(worker):
                yield outcome

    def stop(self) -> None:
        """Finish the takes that are under way where they are, and start no more."""
        self._waiting.clear()
        for worker in self._running:
            with suppress(OSError):
                worker.send(None)

    def close(self) -> None:
        for worker in self._running:
            worker.close()
        for process in self._processes:
            process.join()

    def _hear(self, worker: Connection) -> Outcome | None:
        job = self._running[worker]
        try:
            news = worker.recv()
        except (EOFError, OSError):
            del self._running[worker]
            if self._waiting:
                self._assign(self._start_worker())
            news = Outcome(str(job.path), error=f"{job.path} crashed the process that analysed it.")
        if isinstance(news, Outcome):
            self._done[job.folder] = 1.0
            if self._running.pop(worker, None):
                self._assign(worker)
            return news
        if news == _COMPILING:
            self._on_compiling()
        else:
            self._done[job.folder] = news
        return None

    def _assign(self, worker: Connection) -> None:
        if not self._waiting:
            worker.close()
            return
        self._running[worker] = self._waiting.popleft()
        with suppress(OSError):  # its death is noticed when it is next heard from
            worker.send(self._running[worker])

    def _start_worker(self) -> Connection:
        spawn = multiprocessing.get_context("spawn")
        ours, theirs = spawn.Pipe()
        self._processes.append(spawn.Process(target=_work, args=(theirs,), daemon=True))
        with theirs, deaf_to_interrupts():
            self._processes[-1].start()
        return ours


def _size(path: Path) -> int:
    try:
        return path.stat().st_size + 1
    except OSError:
        return 1


def _work(parent: Connection) -> None:
    # The parent hears of signals too, and says when to stop.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    reduce_garbage_collection()
    compiling = threading.Event()
    when_compiling(compiling.set)
    with suppress(EOFError, OSError):
        while job := parent.recv():
            parent.send(_analyse(job, parent, compiling))


def _analyse(job: FileJob, parent: Connection, compiling: threading.Event) -> Outcome:
    try:
        deck = job.deck()
    except EarmarkError as error:
        return Outcome(str(job.path), error=str(error))
    deck.start()
    try:
        while not deck.wait(REPORT_SECONDS) and not parent.poll():
            status = deck.status()
            if compiling.is_set():
                compiling.clear()
                parent.send(_COMPILING)
            parent.send(min(1.0, status.analysed / status.length) if status.length else 0.0)
    finally:
        deck.stop()
        deck.wait()
    return deck.outcomes[0]
