"""Checks that a take's audio is unchanged, and finds it again after it has moved."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.io.audio.checksum import Progress, checksum_of, had_checksum, matches_embedded_md5
from earmark.io.audio.joining import FileSet
from earmark.io.audio.reader import AudioFile
from earmark.takes.discovery import walk
from earmark.takes.info import TakeInfo, source_fields
from earmark.takes.lock import changing
from earmark.takes.take import Take
from earmark.takes.take_view import TakeView


def verify(take: TakeView, progress: Progress | None = None) -> Path:
    """The path of the take's audio, having checked all of it against the checksum."""
    path = take.find_audio()
    if not take.info.checksum:
        reason = "it is still being recorded" if take.recording else "its audio was missing"
        raise EarmarkError(f"{take.folder} has no checksum, because {reason}.")
    if changed := changed_file(take.audio_paths, take.info, progress):
        raise EarmarkError(
            f"{changed} does not match the checksum of {take.folder}: it has been changed or "
            "damaged. Restore it from a copy, or analyse it again as it is."
        )
    return path


def verified_audio(take: TakeView, progress: Progress | None = None) -> Path:
    """As `verify`, but a recording that is still growing is taken on trust."""
    return take.find_audio() if take.recording else verify(take, progress)


def verify_embedded(take: TakeView, progress: Progress | None = None) -> bool:
    """Check any MD5 that the take's files carry, and say whether there was one.

    It may be older than the take, so it shows damage that the take's own checksum cannot.
    """
    results = {path: matches_embedded_md5(path, progress) for path in take.audio_paths}
    for path, matches in results.items():
        if matches is False:
            raise EarmarkError(
                f"{path} does not match the MD5 that is embedded in it: it was changed or damaged "
                f"before {take.folder} was made. Restore it from a copy."
            )
    return any(results.values())


def changed_file(
    paths: Sequence[Path], info: TakeInfo, progress: Progress | None = None
) -> Path | None:
    """The first of these files that is not the take's. They stand for its `audio_paths`."""
    names = (str(path.absolute()) for path in paths)
    parts = tuple(tuple(islice(names, len(row))) for row in info.parts)
    # The checksum of a WAV file leaves out the header, which says how to play the samples.
    with AudioFile(paths[0], replace(info.read_options, parts=parts)) as audio:
        if (audio.rate, audio.channels) != (info.rate, info.channels):
            return paths[0]
        is_same_format = audio.sample_format == info.sample_format
    checksums = info.part_checksums or (info.checksum or "",)
    for path, checksum in zip(paths, checksums, strict=False):
        is_same = is_same_format and checksum_of(path, progress) == checksum
        if not (is_same or had_checksum(path, checksum)):
            return path
    return None


def relink(take: Take, place: Path, progress: Progress | None = None) -> Path:
    """Point a take at its source in a new place: a file, or a folder to search."""
    info = take.info
    if info.kind != "file":
        raise EarmarkError(f"{take.folder} was not made from a file, so it has none to find.")
    if take.recording or not info.checksum:
        raise EarmarkError(f"{take.folder} is unfinished, or has no checksum to know its file by.")
    if info.parts:
        found = _search_parts(place if place.is_dir() else place.parent, take, progress)
    else:
        found = FileSet(((_search(place, info, progress) if place.is_dir() else place,),))
    if not place.is_dir() and (changed := changed_file(found.paths, info, progress)):
        raise EarmarkError(f"{changed} is not the audio that {take.folder} was made from.")
    with writing_to(take.folder), changing(take.folder):
        take.update(**source_fields(found.first, take.folder), parts=found.parts)
        take.save()
    return found.first


def _search(folder: Path, info: TakeInfo, progress: Progress | None) -> Path:
    name = Path(info.source).name
    for path in _likeliest_first(walk(folder).audio, name):
        with suppress(EarmarkError):
            if not changed_file([path], info, progress):
                return path
    raise _not_found(folder, name)


def _search_parts(folder: Path, take: TakeView, progress: Progress | None) -> FileSet:
    """Each file is known by its own checksum, so it may have been renamed, or not have moved."""
    files, checksums = walk(folder).audio, iter(take.info.part_checksums)

    @cache
    def checksum(path: Path) -> str | None:
        with suppress(EarmarkError):
            return checksum_of(path, progress)
        return None

    def find(old: Path) -> Path:
        wanted = next(checksums, "")
        for path in _likeliest_first([*files, old], old.name):
            if checksum(path) == wanted:
                return path
        raise _not_found(folder, old.name)

    rows = take.info.read_options.rows(take.audio_paths[0])
    return FileSet(tuple(tuple(map(find, row)) for row in rows))


def _likeliest_first(paths: Iterable[Path], name: str) -> list[Path]:
    return sorted(paths, key=lambda path: path.name != name)


def _not_found(folder: Path, name: str) -> EarmarkError:
    return EarmarkError(f"no file in {folder} has the audio that was in {name}.")
