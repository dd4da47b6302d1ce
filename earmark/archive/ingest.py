"""`archive add`: works out what is new, has it measured, and enters each result as it arrives."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from earmark.archive.catalogue import Catalogue
from earmark.archive.discovery import (
    InputFile,
    find_sources,
    listed_sources,
    sheet_metadata,
    stamp_of,
    verify_take,
)
from earmark.archive.extraction import ExtractionJob, digest_of, extract
from earmark.archive.feature_sets import FEATURE_SETS
from earmark.archive.models_used import current_id, outdated
from earmark.archive.records import FeatureSet, Recipe, Recording
from earmark.io.spreadsheet import Sheet
from earmark.runtime.workers import Failure, Workers
from earmark.wording import some

# Told what is being done, how many files of it are done, and how many there are.
Progress = Callable[[str, int, int], None]

ONE_TRACK = (
    "can be entered with only one of its sound tracks, so the last take's replaces the others. "
    "Give each track an archive, or an audio file, of its own."
)


@dataclass
class IngestSummary:
    """What became of the recordings."""

    added: int = 0
    pieces: int = 0
    unchanged: int = 0
    updated: int = 0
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
        self._model_id = cache(current_id)

    def add(
        self,
        paths: Sequence[Path],
        sheet: Sheet | None = None,
        recipe: Mapping[str, Any] | None = None,
        sets: Sequence[FeatureSet] = FEATURE_SETS,
    ) -> None:
        """`recipe` holds the fields of `Recipe` that the user chose. A recording keeps the rest.

        With nothing to add, the archive's own recordings are brought up to date.
        """
        fail, warn = self.tally.failures.append, self.tally.warnings.append
        self.tally.warnings += sheet.warnings if sheet else ()
        sources = [source for path in paths for source in find_sources(path, fail, warn)]
        if sheet and not paths:
            sources += listed_sources(sheet, fail, warn)
        if paths and not sources and not self.tally.failures:
            fail(f"there are no audio files or takes in {', '.join(map(str, paths))}.")
        known = {each.digest: each for each in self._catalogue.recordings()}
        chosen = _with_model(recipe or {}, known)
        if not paths and not sheet:
            self._update(known, chosen, tuple(sets))
        sources = self._verified(sources, known)
        digests = self._identify(sources, known)
        sources = [source for source in sources if source.file in digests]
        recordings = self._place(sources, digests, known, chosen)
        changed = [
            r for r in recordings if r.digest not in known or r.recipe != known[r.digest].recipe
        ]
        self.tally.unchanged += len(recordings) - len(changed)
        self._measure([ExtractionJob(recording, tuple(sets)) for recording in changed], known)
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
        jobs = []
        for each in self._unchanged(wanting):
            recipe = replace(each.recipe, spans=tuple(spans[each.digest]))
            missing = tuple(wanted for wanted in sets if each.digest in lacking[wanted])
            jobs.append(ExtractionJob(replace(each, recipe=recipe), missing, is_new=False))
        self._measure(jobs, {})

    def _update(
        self,
        known: Mapping[str, Recording],
        chosen: Mapping[str, Any],
        sets: tuple[FeatureSet, ...],
    ) -> None:
        """Analyse again whatever another model analysed. Audio that is not at hand has to wait."""
        model = {"model": chosen["model"]} if "model" in chosen else {}
        due = outdated([replace(r, recipe=replace(r.recipe, **model)) for r in known.values()])
        if absent := [each.file.name for each in due if not stamp_of(each.file)]:
            self.tally.warnings.append(f"Not brought up to date, for want of: {some(absent)}.")
        present = self._unchanged([each for each in due if stamp_of(each.file)])
        renewed = [replace(each, recipe=self._with_id(each.recipe)) for each in present]
        self._measure([ExtractionJob(recording, sets) for recording in renewed], known)

    def _with_id(self, recipe: Recipe) -> Recipe:
        return replace(recipe, model_id=self._model_id(recipe.model) or recipe.model_id)

    def _unchanged(self, recordings: Sequence[Recording]) -> list[Recording]:
        """Those whose files still hold their audio. The rest are reported."""
        sources = [InputFile(each.file, each.file, stamp_of(each.file)) for each in recordings]
        found = self._identify(sources, {each.digest: each for each in recordings})
        changed = [r.file for r in recordings if found.get(r.file, r.digest) != r.digest]
        self.tally.failures += [f"{file} has changed. Add it again." for file in changed]
        return [each for each in recordings if found.get(each.file) == each.digest]

    def _verified(
        self, sources: list[InputFile], known: Mapping[str, Recording]
    ) -> list[InputFile]:
        """Less the takes whose audio has changed. One that is entered as it is needs no check."""
        entered = {(each.file, each.stamp, each.recipe.spans) for each in known.values()}
        doubtful = {
            each.given: each.file
            for each in sources
            if each.is_take and (each.file, each.stamp, each.recipe["spans"]) not in entered
        }
        sound = dict(self._run("Checking", verify_take, list(doubtful), list(doubtful.values())))
        return [each for each in sources if each.given in sound or each.given not in doubtful]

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
            recipes = [each.recipe for each in alike] + ([vars(old.recipe)] if old else [])
            if len({each["reading"].track for each in recipes if "reading" in each}) > 1:
                self.tally.warnings.append(f"{home} {ONE_TRACK}")
            recordings.append(Recording(digest, home, stamps.pop(home), self._with_id(recipe)))
            self.tally.warnings += [f"{file} is a copy of {home}: entered once." for file in stamps]
        overwritten = [d for d, old in known.items() if digests.get(old.file, d) != d]
        self._catalogue.relocate([each for each in recordings if each.digest in known])
        # Where new audio took an old recording's place, `store` replaces it and keeps its metadata.
        homes = {each.file for each in recordings}
        self._catalogue.remove(
            [d for d in overwritten if d not in copies and known[d].file not in homes]
        )
        return recordings

    def _measure(self, jobs: list[ExtractionJob], known: Mapping[str, Recording]) -> None:
        files = [job.recording.file for job in jobs]
        for job, heard in self._run("Listening", extract, jobs, files):
            self.tally.warnings += heard.warnings
            if not job.is_new:
                self._catalogue.extend(job.recording, heard.pieces)
                self.tally.extended += 1
                continue
            self._catalogue.store(job.recording, heard.pieces)
            if _only_the_model_differs(job.recording, known.get(job.recording.digest)):
                self.tally.updated += 1
            else:
                self.tally.added += 1
                self.tally.pieces += len(heard.pieces)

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


def _with_model(chosen: Mapping[str, Any], known: Mapping[str, Recording]) -> Mapping[str, Any]:
    """An archive of the large model keeps to it, since pieces are compared by its embedding."""
    is_large = {each.recipe.model for each in known.values()} == {"large"}
    return {"model": "large", **chosen} if is_large else chosen


def _only_the_model_differs(new: Recording, old: Recording | None) -> bool:
    model, model_id = new.recipe.model, new.recipe.model_id
    return old is not None and replace(old.recipe, model=model, model_id=model_id) == new.recipe
