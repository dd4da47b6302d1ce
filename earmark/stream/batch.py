"""Analyses many files into a take each, on every core."""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from earmark.errors import EarmarkError
from earmark.io.audio.reader import DEFAULT_READING, ReadOptions
from earmark.runtime.first_run import when_compiling
from earmark.runtime.pool import CRASHED, Failure, ProcessPool, report, stop_requested
from earmark.stream.deck import Deck
from earmark.stream.file_source import FileSource
from earmark.stream.outcome import Outcome
from earmark.stream.settings import Settings
from earmark.takes.overwrite import check_free

REPORT_SECONDS = 0.2
_COMPILING = "compiling"


@dataclass(frozen=True, slots=True)
class FileJob:
    path: Path
    folder: Path
    settings: Settings
    notes: dict[str, str]
    force: bool
    reading: ReadOptions = DEFAULT_READING

    def deck(self, speed: float = float("inf")) -> Deck:
        """Refuses a bad file, model or channel before any old take is replaced."""
        # The other parts are named from where the first really lies, if it is a link.
        path = self.path.resolve() if self.reading.parts else self.path
        source = FileSource(path, speed, self.reading)
        check_free(self.folder, self.force, self.reading.paths(path))
        settings = replace(self.settings, **source.audio.channel_options(self.settings.layout))
        try:
            settings.analyser(source.rate, source.channels)
        except EarmarkError as error:
            raise EarmarkError(f"cannot analyse {self.path}: {error}") from error
        return Deck(source, self.folder, settings, self.notes, self.force)


def analyse_files(
    jobs: list[FileJob],
    workers: int,
    progress: Callable[[float], None],
    on_compiling: Callable[[], None],
    should_stop: Callable[[], bool],
) -> Iterator[Outcome]:
    """The outcome of each job as it ends. `progress` gets the share of all bytes that is done."""
    sizes = {job.folder: sum(map(_size, job.reading.paths(job.path))) for job in jobs}
    total, done = sum(sizes.values()), dict[Path, float]()

    def follow(job: FileJob, news: Any) -> None:
        if news == _COMPILING:
            on_compiling()
        else:
            done[job.folder] = news * sizes[job.folder]
            progress(sum(done.values()) / total)

    # The longest first, so that no core is left to finish one alone.
    longest_first = sorted(jobs, key=lambda job: -sizes[job.folder])
    with closing(ProcessPool(workers)) as pool:
        for job, result in pool.run(_analyse, longest_first, follow, should_stop):
            follow(job, 1.0)
            yield _as_outcome(job, result)


def _as_outcome(job: FileJob, result: Outcome | Failure) -> Outcome:
    if isinstance(result, Outcome):
        return result
    if result == CRASHED:
        return Outcome(str(job.path), error=f"{job.path} crashed the process that analysed it.")
    return Outcome(str(job.path), error=result.cause)


def _size(path: Path) -> int:
    try:
        return path.stat().st_size + 1
    except OSError:
        return 1


def _analyse(job: FileJob) -> Outcome:
    _report_compiling()
    deck = job.deck()
    deck.start()
    while not deck.wait(REPORT_SECONDS):
        if stop_requested():
            deck.stop()
        status = deck.status()
        report(min(1.0, status.analysed / status.length) if status.length else 0.0)
    return deck.outcomes[0]


@cache
def _report_compiling() -> None:
    when_compiling(lambda: report(_COMPILING))
