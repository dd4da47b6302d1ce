"""Finds labelled audio in whatever the user names: sheets, annotations, takes and folders."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.annotations.reading import ANNOTATION_SUFFIXES, read_annotations
from earmark.io.audio.recognition import AUDIO_SUFFIXES
from earmark.io.spreadsheet import PERFORMER_COLUMNS, Sheet, column_name, read_sheet
from earmark.takes.fixity import verify
from earmark.takes.folder import is_take
from earmark.takes.recovery import open_take
from earmark.training.label_sheets import Condition, sheet_labels
from earmark.training.labels import Label, LabelledRecording, Warn, listed, recordings_of
from earmark.wording import clock, spelling

SHEET_SUFFIXES = (".csv", ".tsv", ".xlsx")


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
        suffix, neighbours = path.suffix.lower(), _Neighbours(path.parent)
        if suffix in AUDIO_SUFFIXES:
            if not (files := neighbours.of(path, ANNOTATION_SUFFIXES)):
                raise EarmarkError(
                    f"{path} has no labels. Put {path.stem}.txt, .TextGrid or .eaf beside it, "
                    "or list it in a sheet."
                )
            return [label for file in files for label in self._annotated(file, [path])]
        if suffix in ANNOTATION_SUFFIXES:
            return self._text(path, neighbours)
        return self._listed(self._sheet(path))

    def _folder(self, folder: Path) -> Iterator[Label]:
        if is_take(folder):
            yield from self._corrected(folder)
            return
        neighbours = _Neighbours(folder)
        for path in neighbours.paths:
            suffix = path.suffix.lower()
            if path.is_dir():
                yield from () if path.is_symlink() else self._folder(path)
            elif suffix in AUDIO_SUFFIXES:
                self._seen_audio.append(path)
            elif suffix in SHEET_SUFFIXES or _is_stray_text(path, neighbours):
                yield from self._if_sheet(path)
            elif suffix in ANNOTATION_SUFFIXES:
                yield from self._text(path, neighbours)

    def _text(self, path: Path, neighbours: "_Neighbours") -> Iterable[Label]:
        if _is_stray_text(path, neighbours):
            return self._listed(self._sheet(path))
        return self._annotated(path, neighbours.of(path, AUDIO_SUFFIXES))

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

    def _annotated(self, path: Path, beside: list[Path]) -> Iterator[Label]:
        annotations = read_annotations(path, self.tier)
        for warning in annotations.warnings:
            self.warn(warning)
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
            self.warn(caution)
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

    def __init__(self, folder: Path) -> None:
        # Office programs mark a file that they have open with a twin named "~$...".
        self.paths = sorted(p for p in folder.iterdir() if not p.name.startswith((".", "~$")))
        self._by_stem = defaultdict(list)
        for path in self.paths:
            self._by_stem[_stem(path)].append(path)

    def of(self, path: Path, suffixes: Iterable[str]) -> list[Path]:
        return [each for each in self._by_stem[_stem(path)] if each.suffix.lower() in suffixes]


def _stem(path: Path) -> str:
    stem = Path(path.stem)
    return spelling(stem.stem if stem.suffix.lower() in AUDIO_SUFFIXES else stem.name)


def _is_stray_text(path: Path, neighbours: _Neighbours) -> bool:
    """A .txt that is neither beside a recording nor a label track may be a sheet, or notes."""
    if path.suffix.lower() != ".txt" or neighbours.of(path, AUDIO_SUFFIXES):
        return False
    try:
        read_annotations(path)
    except EarmarkError:
        return True
    return False
