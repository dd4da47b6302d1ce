"""Whether a take's audio is still what it was, and where it has gone."""

from contextlib import suppress
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.atomic import writing_to
from earmark.io.audio.checksum import Progress, checksum_of
from earmark.io.audio.reader import AudioFile
from earmark.takes.discovery import walk
from earmark.takes.info import TakeInfo, source_fields
from earmark.takes.lock import changing
from earmark.takes.take import Take


def verify(take: Take, progress: Progress | None = None) -> Path:
    """The path of the take's audio, having checked all of it against the checksum."""
    path = take.find_audio()
    if not take.info.checksum:
        reason = "it is still being recorded" if take.recording else "its audio was missing"
        raise EarmarkError(f"{take.folder} has no checksum, because {reason}.")
    if not _is_same_audio(path, take.info, progress):
        raise EarmarkError(
            f"{path} does not match the checksum of {take.folder}: it has been changed or "
            "damaged. Restore it from a copy, or analyse it again as it is."
        )
    return path


def verified_audio(take: Take, progress: Progress | None = None) -> Path:
    """As `verify`, but a recording that is still growing is taken on trust."""
    return take.find_audio() if take.recording else verify(take, progress)


def relink(take: Take, place: Path, progress: Progress | None = None) -> Path:
    """Point a take at its source in a new place: a file, or a folder to search."""
    info = take.info
    if info.kind != "file":
        raise EarmarkError(f"{take.folder} was not made from a file, so it has none to find.")
    if take.recording or not info.checksum:
        raise EarmarkError(f"{take.folder} is unfinished, or has no checksum to know its file by.")
    if place.is_dir():
        source = _search(place, info, progress)
    elif _is_same_audio(place, info, progress):
        source = place
    else:
        raise EarmarkError(f"{place} is not the audio that {take.folder} was made from.")
    with writing_to(take.folder), changing(take.folder):
        take.update(**source_fields(source, take.folder))
        take.save()
    return source


def _search(folder: Path, info: TakeInfo, progress: Progress | None) -> Path:
    name = Path(info.source).name
    for path in sorted(walk(folder).audio, key=lambda path: path.name != name):
        with suppress(EarmarkError):
            if _is_same_audio(path, info, progress):
                return path
    raise EarmarkError(f"no file in {folder} has the audio that was in {name}.")


def _is_same_audio(path: Path, info: TakeInfo, progress: Progress | None) -> bool:
    # The checksum of a WAV file leaves out the header, which says how to play the samples.
    with AudioFile(path) as audio:
        form = audio.rate, audio.channels, audio.sample_format
    expected = info.rate, info.channels, info.sample_format
    return form == expected and checksum_of(path, progress) == info.checksum
