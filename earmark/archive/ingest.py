"""`archive add`: works out what is new, has it measured, and enters each result as it arrives."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from earmark.archive.catalogue import Catalogue
from earmark.archive.discovery import (
    InputFile,
    find_sources,
    listed_sources,
    sheet_metadata,
    stamp_of,
)
from earmark.archive.extraction import ExtractionJob, digest_of, extract
from earmark.archive.feature_sets import FEATURE_SETS
from earmark.archive.records import FeatureSet, Recipe, Recording
from earmark.io.spreadsheet import Sheet
from earmark.runtime.workers import Failure, Workers

# Told what is being done, how many files of it are done, and how many there are.
Progress = Callable[[str, int, int], None]


@dataclass
class IngestSummary:
    """What became of the recordings."""

    added: int = 0
    pieces: int = 0
    unchanged: int = 0
    extended: int = 0
    described: int = 0
    warnings: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)


class Ingester:
    """Each recording is one transaction, so a run that is cut short is finished by another."""

    def __init__(
        self, catalogue: Catalogue, workers: Workers, progress: Progress = lambda *_: None
    ) -> None:
        self.tally = IngestSummary()
        self._catalogue, self._workers, self._progress = catalogue, workers, progress

    def add(
        self,
        paths: Sequence[Path],
        sheet: Sheet | None = None,
        recipe: Mapping[str, Any] | None = None,
        sets: Sequence[FeatureSet] = FEATURE_SETS,
    ) -> None:
        """`recipe` holds the fields of `Recipe` that the user chose. A recording keeps the rest."""
        fail = self.tally.failures.append
        self.tally.warnings += sheet.warnings if sheet else ()
        sources = [source for path in paths for source in find_sources(path, fail)]
        if sheet and not paths:
            sources += listed_sources(sheet, fail)
        if paths and not sources and not self.tally.failures:
            fail(f"there are no audio files or takes in {', '.join(map(str, paths))}.")
        known = {each.digest: each for each in self._catalogue.recordings()}
        digests = self._identify(sources, known)
        sources = [source for source in sources if source.file in digests]
        recordings = self._place(sources, digests, known, recipe or {})
        changed = [
            r for r in recordings if r.digest not in known or r.recipe != known[r.digest].recipe
        ]
        self.tally.unchanged += len(recordings) - len(changed)
        self._measure([ExtractionJob(recording, tuple(sets)) for recording in changed])
        self._describe(sources, digests, sheet)
        self.fill_in(sets)

    def fill_in(self, sets: Sequence[FeatureSet]) -> None:
        """Measure these sets on every piece in the archive that lacks them."""
        lacking = {each: self._catalogue.lacking(each) for each in sets}
        digests = set().union(*lacking.values())
        if not digests:
            return
        spans = defaultdict(list)
        for piece in self._catalogue.pieces():
            spans[piece.digest].append(piece.span)
        wanting = [each for each in self._catalogue.recordings() if each.digest in digests]
        sources = [InputFile(each.file, each.file, stamp_of(each.file)) for each in wanting]
        found = self._identify(sources, {each.digest: each for each in wanting})
        jobs = []
        for each in wanting:
            if found.get(each.file) == each.digest:
                recipe = replace(each.recipe, spans=tuple(spans[each.digest]))
                missing = tuple(wanted for wanted in sets if each.digest in lacking[wanted])
                jobs.append(ExtractionJob(replace(each, recipe=recipe), missing, is_new=False))
            elif each.file in found:
                self.tally.failures.append(f"{each.file} has changed. Add it again.")
        self._measure(jobs)

    def _identify(
        self, sources: list[InputFile], known: Mapping[str, Recording]
    ) -> dict[Path, str]:
        """The digest of each readable file. One that nothing has touched is not read again."""
        untouched = {(each.file, each.stamp): each.digest for each in known.values()}
        digests = {s.file: untouched.get((s.file, s.stamp), "") for s in sources}
        unread = [file for file, digest in digests.items() if not digest]
        digests.update(self._run("Reading", digest_of, unread, unread))
        return {file: digest for file, digest in digests.items() if digest}

    def _place(
        self,
        sources: list[InputFile],
        digests: Mapping[Path, str],
        known: Mapping[str, Recording],
        chosen: Mapping[str, Any],
    ) -> list[Recording]:
        """One recording for each audio, however many copies of it there are."""
        copies = defaultdict(list)
        for source in sources:
            copies[digests[source.file]].append(source)
        recordings = []
        for digest, alike in copies.items():
            old = known.get(digest)
            stamps = {source.file: source.stamp for source in alike}
            if old and stamp_of(old.file) == old.stamp:
                stamps[old.file] = old.stamp
            home = old.file if old and old.file in stamps else alike[0].file
            from_takes = {name: value for each in alike for name, value in each.recipe.items()}
            recipe = replace(old.recipe if old else Recipe(), **{**from_takes, **chosen})
            recordings.append(Recording(digest, home, stamps.pop(home), recipe))
            self.tally.warnings += [f"{file} is a copy of {home}: entered once." for file in stamps]
        overwritten = [d for d, old in known.items() if digests.get(old.file, d) != d]
        self._catalogue.relocate([each for each in recordings if each.digest in known])
        # Where new audio took an old recording's place, `store` replaces it and keeps its metadata.
        homes = {each.file for each in recordings}
        self._catalogue.remove(
            [d for d in overwritten if d not in copies and known[d].file not in homes]
        )
        return recordings

    def _measure(self, jobs: list[ExtractionJob]) -> None:
        files = [job.recording.file for job in jobs]
        for job, heard in self._run("Listening", extract, jobs, files):
            self.tally.warnings += heard.warnings
            if job.is_new:
                self._catalogue.store(job.recording, heard.pieces)
                self.tally.added += 1
                self.tally.pieces += len(heard.pieces)
            else:
                self._catalogue.extend(job.recording, heard.pieces)
                self.tally.extended += 1

    def _describe(
        self, sources: list[InputFile], digests: Mapping[Path, str], sheet: Sheet | None
    ) -> None:
        self._catalogue.describe({digests[each.file]: each.notes for each in sources if each.notes})
        if sheet:
            by_path = {each.file: each.digest for each in self._catalogue.recordings()}
            by_path |= {path: digests[s.file] for s in sources for path in (s.file, s.given)}
            metadata = sheet_metadata(sheet, by_path, self.tally.warnings.append)
            self._catalogue.describe(metadata)
            self.tally.described += len(metadata)

    def _run(
        self, doing: str, function: Callable[[Any], Any], items: list[Any], files: list[Path]
    ) -> Iterator[tuple[Any, Any]]:
        file_of = dict(zip(items, files, strict=True))
        self._progress(doing, 0, len(items))
        for done, (item, result) in enumerate(self._workers.run(function, items), 1):
            if not isinstance(result, Failure):
                yield item, result
            elif file_of[item].name in result.cause:
                self.tally.failures.append(result.cause)
            else:
                self.tally.failures.append(f"{file_of[item]}: {result.cause}")
            self._progress(doing, done, len(items))
