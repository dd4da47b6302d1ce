"""Finds labelled audio in whatever the user names: sheets, annotations, takes and folders."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.annotations.reading import (
    ANNOTATION_SUFFIXES,
    TRIMMED,
    Annotations,
    read_each_recording,
)
from earmark.io.audio.recognition import AUDIO_SUFFIXES, is_audio
from earmark.io.spreadsheet import PERFORMER_COLUMNS, Sheet, column_name, read_sheet
from earmark.takes.discovery import walk
from earmark.takes.fixity import verify
from earmark.takes.folder import is_take
from earmark.takes.recovery import open_take
from earmark.training.label_sheets import Condition, sheet_labels
from earmark.training.labels import Label, LabelledRecording, Warn, listed, recordings_of
from earmark.wording import clock, spelling

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")
# What Raven and BirdNET put between a recording's name and ".txt".
_TABLE_ENDING = re.compile(r"(?i)\.(table\.\d+\.selections|selections|birdnet\.selection\.table)$")


@dataclass
class LabelFinder:
    warn: Warn
    label_column: str = "label"
    where: Sequence[Condition] = ()
    tier: str | None = None
    encoding: str | None = None
    channel: int | None = None  # a take keeps its own
    _seen_audio: list[Path] = field(default_factory=list)
    _seen_sheet: bool = False
    _trimmed: list[str] = field(default_factory=list)

    def gather(self, paths: Iterable[Path]) -> list[LabelledRecording]:
        try:
            labels = [label for path in paths for label in self._named(path)]
        except OSError as error:
            raise EarmarkError(f"cannot read {error.filename}: {error.strerror}.") from error
        if self.where and not self._seen_sheet:
            raise EarmarkError("--where picks rows of a sheet, and no sheet was given.")
        if not labels:
            raise EarmarkError(
                f'found nothing labelled. Give a sheet with "file" and "{self.label_column}" '
                "columns, recordings with annotation files beside them, or takes."
            )
        if self._trimmed:
            self.warn(f"{listed(self._trimmed)}: {TRIMMED}")
        recordings = recordings_of(
            (replace(label, channel=label.channel or self.channel) for label in labels), self.warn
        )
        labelled = {recording.file for recording in recordings}
        bare = [file.name for file in self._seen_audio if file.resolve() not in labelled]
        if bare and not self.where:
            self.warn(f"{listed(bare)}: no labels, so left out.")
        return recordings

    def _named(self, path: Path) -> Iterable[Label]:
        if not path.exists():
            raise EarmarkError(f"{path} does not exist.")
        if path.is_dir():
            return self._folder(path)
        suffix, neighbours = path.suffix.lower(), _Neighbours(path.parent.iterdir())
        if _is_recording(path):
            if not (files := neighbours.annotations(path)):
                raise EarmarkError(
                    f"{path} has no labels. Put {path.stem}.txt, .TextGrid or .eaf beside it, "
                    "or list it in a sheet."
                )
            return [label for file in files for label in self._annotated(file, [path], path)]
        if suffix in ANNOTATION_SUFFIXES:
            return self._text(path, neighbours)
        return self._listed(self._sheet(path))

    def _folder(self, folder: Path) -> Iterator[Label]:
        if is_take(folder):
            yield from self._corrected(folder)
            return
        contents = walk(folder)
        for warning in contents.warnings:
            self.warn(warning)
        neighbours, takes = _Neighbours(contents.files), set(contents.takes)
        for path in sorted([*contents.files, *takes]):
            suffix = path.suffix.lower()
            if path in takes:
                yield from self._corrected(path)
            elif _is_recording(path):
                self._seen_audio.append(path)
            elif suffix in SHEET_SUFFIXES or _is_stray_text(path, neighbours):
                yield from self._if_sheet(path)
            elif suffix in ANNOTATION_SUFFIXES:
                yield from self._text(path, neighbours)

    def _text(self, path: Path, neighbours: "_Neighbours") -> Iterable[Label]:
        if _is_stray_text(path, neighbours):
            return self._listed(self._sheet(path))
        return self._annotated(path, neighbours.recordings(path))

    def _sheet(self, path: Path) -> Sheet:
        return read_sheet(path, ("file", self.label_column), self.encoding)

    def _listed(self, sheet: Sheet) -> Iterable[Label]:
        self._seen_sheet = True
        return sheet_labels(sheet, self.label_column, self.where, self.warn)

    def _if_sheet(self, path: Path) -> Iterable[Label]:
        """A folder may hold notes and tables of any kind."""
        try:
            sheet = self._sheet(path)
        except EarmarkError as error:
            self.warn(f"left out, as it is no sheet of labels: {error}")
            return ()
        return self._listed(sheet)

    def _annotated(
        self, path: Path, beside: list[Path], media: Path | None = None
    ) -> Iterator[Label]:
        found = read_each_recording(path, self.tier, media)
        for warning in dict.fromkeys(warning for each in found for warning in each.warnings):
            if warning.endswith(TRIMMED):  # said once for all files
                self._trimmed.append(warning.removesuffix(f": {TRIMMED}"))
            else:
                self.warn(warning)
        for annotations in found:
            yield from self._labels(path, annotations, beside)

    def _labels(self, path: Path, annotations: Annotations, beside: list[Path]) -> Iterator[Label]:
        if not (beside or annotations.media):
            raise EarmarkError(
                f"{path} has no recording. Put it beside this file, named as in {path.stem}.wav."
            )
        # A master is often kept beside a smaller copy of itself.
        file = annotations.media or max(beside, key=lambda file: file.stat().st_size)
        if len(beside) > 1:
            self.warn(f"{path.name} could describe {len(beside)} recordings. Read {file.name}.")
        group, collection = str(file.resolve()), path.resolve().parent.name
        for span in annotations.spans:
            place = f"{path.name} line {span.line}"
            yield Label(file, span.label, place, group, collection, span.start, span.end)

    def _corrected(self, folder: Path) -> Iterator[Label]:
        take = open_take(folder)
        file, info, pieces = verify(take), take.info, take.segments()
        for caution in take.cautions:
            self.warn(f"{folder}: {caution}")
        for notice in take.notices:
            self.warn(notice)
        if not any(piece.edited for piece in pieces):
            self.warn(f"{folder} has no corrections, so its labels are a model's own.")
        notes = {column_name(name): spelling(text) for name, text in info.notes.items()}
        group = next(filter(None, map(notes.get, PERFORMER_COLUMNS)), str(file.resolve()))
        collection = notes.get("collection") or folder.resolve().parent.name
        channel, layout = map(info.options.get, ("channel", "layout"))
        heard = channel, info.speed_factor, layout, info.read_options
        for piece in pieces:
            place = f"{take.name} at {clock(piece.start)}"
            yield Label(file, piece.label, place, group, collection, piece.start, piece.end, *heard)


class _Neighbours:
    """The files of a folder that go together: `a.wav` with `a.txt`, `A.TextGrid` or `a.wav.txt`."""

    def __init__(self, paths: Iterable[Path]) -> None:
        self._by_stem = defaultdict(list)
        for path in sorted(paths):
            self._by_stem[_stem(path)].append(path)

    def annotations(self, path: Path) -> list[Path]:
        alike = self._by_stem[_stem(path)]
        return [each for each in alike if each.suffix.lower() in ANNOTATION_SUFFIXES]

    def recordings(self, path: Path) -> list[Path]:
        return list(filter(_is_recording, self._by_stem[_stem(path)]))


def _is_recording(path: Path) -> bool:
    return path.suffix.lower() not in (*ANNOTATION_SUFFIXES, *SHEET_SUFFIXES) and is_audio(path)


def _stem(path: Path) -> tuple[Path, str]:
    stem = _TABLE_ENDING.sub("", path.stem)
    name, dot, suffix = stem.rpartition(".")
    return path.parent, spelling(name if f"{dot}{suffix}".lower() in AUDIO_SUFFIXES else stem)


def _is_stray_text(path: Path, neighbours: _Neighbours) -> bool:
    """A .txt that is neither beside a recording nor a label track may be a sheet, or notes."""
    if path.suffix.lower() != ".txt" or neighbours.recordings(path):
        return False
    try:
        read_each_recording(path)
    except EarmarkError:
        return True
    return False
