"""Matches the files of a batch with the takes that earlier runs made of them."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

from earmark.errors import EarmarkError
from earmark.stream.batch import FileJob
from earmark.stream.take_names import folded
from earmark.takes.discovery import walk
from earmark.takes.fixity import changed_file
from earmark.takes.info import TakeInfo, source_stamp
from earmark.takes.replacement import holds_work
from earmark.takes.take_view import TakeView


@dataclass
class BatchPlan:
    """Each job with the folder that is its own, sorted by what is left to do.

    A take in `to_resume` was interrupted and holds corrections, so it must be analysed in place.
    """

    to_analyse: list[FileJob] = field(default_factory=list)
    to_resume: list[FileJob] = field(default_factory=list)
    finished: list[FileJob] = field(default_factory=list)


class _Earlier(NamedTuple):
    folder: Path
    info: TakeInfo
    sources: tuple[Path, ...]


def plan_batch(jobs: list[FileJob], out: Path, warn: Callable[[str], None]) -> BatchPlan:
    """A job keeps the take that was made of its source. The rest get free names in `out`."""
    matches = _match(jobs, list(_takes_of_files(walk(out).takes if out.is_dir() else [])), warn)
    plan, new = BatchPlan(), [job for job, take in zip(jobs, matches, strict=True) if not take]
    names = take_names([job.folder.name for job in new], _names_in_use(out))
    plan.to_analyse += [replace(job, folder=out / n) for job, n in zip(new, names, strict=True)]
    for job, take in zip(jobs, matches, strict=True):
        if take:
            _add(plan, job, take)
    return plan


def plan_single(job: FileJob) -> BatchPlan:
    """The user has named the take, so only an interrupted one of the same source is carried on."""
    plan = BatchPlan()
    for take in _takes_of_files([job.folder] if not job.force else []):
        if take.info.partial and _sources(job) == take.sources and _is_same_audio(job, take):
            _add(plan, job, take)
            return plan
    return BatchPlan([job])


def _add(plan: BatchPlan, job: FileJob, take: _Earlier) -> None:
    job = replace(job, folder=take.folder)
    if job.force:
        plan.to_analyse.append(job)
    elif not take.info.partial:
        plan.finished.append(job)
    elif holds_work(take.folder):
        plan.to_resume.append(job)
    else:
        plan.to_analyse.append(replace(job, force=True, notes=take.info.notes | job.notes))


def _takes_of_files(folders: Iterable[Path]) -> Iterator[_Earlier]:
    """One that cannot be read is matched with nothing, and so is left alone."""
    for folder in folders:
        with suppress(OSError, EarmarkError):
            if (take := TakeView(folder)).info.kind == "file":
                yield _Earlier(folder, take.info, tuple(map(Path.resolve, take.audio_paths)))


def _match(
    jobs: list[FileJob], takes: list[_Earlier], warn: Callable[[str], None]
) -> list[_Earlier | None]:
    """By path first. A source that has been moved or copied is then known by its audio."""
    by_path = defaultdict(list)
    by_clue = defaultdict[Path | str | None, list[_Earlier]](list)
    for take in takes:
        by_path[take.sources].append(take)
        by_clue[(take.folder / (take.info.source_relative or "")).resolve()].append(take)
        if not take.sources[0].exists():
            by_clue[take.sources[0].name].append(take)
            by_clue[take.info.source_stamp].append(take)
    claimed: set[Path] = set()

    def claim(job: FileJob, candidates: Iterable[_Earlier]) -> _Earlier | None:
        # A whole take is preferred to an interrupted one of the same file.
        for take in sorted(candidates, key=lambda take: take.info.partial):
            if take.folder not in claimed and _is_same_audio(job, take):
                claimed.add(take.folder)
                return take
        return None

    matches = [claim(job, by_path[_sources(job)]) for job in jobs]
    for index, job in enumerate(jobs):
        if not matches[index]:
            clues = job.path.resolve(), job.path.name, source_stamp(_sources(job))
            matches[index] = claim(job, (take for clue in clues if clue for take in by_clue[clue]))
        outdated = [take for take in by_path[_sources(job)] if _is_same_track(job, take)]
        outdated = [take for take in outdated if take.folder not in claimed]
        if outdated and not matches[index]:
            if job.force:
                matches[index] = outdated[0]
            else:
                warn(f"{job.path} has changed since {outdated[0].folder} was made of it.")
    return matches


def _sources(job: FileJob) -> tuple[Path, ...]:
    return tuple(map(Path.resolve, job.reading.paths(job.path.resolve())))


def _is_same_track(job: FileJob, take: _Earlier) -> bool:
    return (job.reading.track or 1) == (take.info.track or 1)


def _is_same_audio(job: FileJob, take: _Earlier) -> bool:
    sources, info = _sources(job), take.info
    if not _is_same_track(job, take) or len(sources) != len(take.sources):
        return False
    # A file that is in its place and has not been written to need not be read again.
    if sources == take.sources and (
        source_stamp(sources) == info.source_stamp or not info.checksum
    ):
        return True
    with suppress(OSError, EarmarkError):
        return changed_file(sources, info) is None
    return False


def _names_in_use(out: Path) -> list[str]:
    def is_empty(path: Path) -> bool:
        with suppress(OSError):
            return path.is_dir() and all(each.name.startswith(".") for each in path.iterdir())
        return False

    return [path.name for path in out.iterdir() if not is_empty(path)] if out.is_dir() else []


def take_names(stems: list[str], in_use: Iterable[str] = ()) -> list[str]:
    """Each stem, numbered where it would be another's folder on some file system."""
    stems = [stem.rstrip(". ") or "take" for stem in stems]
    seen = set(map(folded, in_use))
    taken, names = seen | set(map(folded, stems)), []
    for stem in stems:
        name = stem
        if folded(stem) in seen:
            numbered = (f"{stem}-{number}" for number in itertools.count(2))
            name = next(other for other in numbered if folded(other) not in taken)
        seen.add(folded(name))
        taken.add(folded(name))
        names.append(name)
    return names
