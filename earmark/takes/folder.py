"""The files of a take, and how to know a take."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from earmark.io.atomic import patiently

INFO = "take.json"
AUDIO = "audio.wav"
JOURNAL = "journal.jsonl"
WINDOWS = "windows.csv"
SEGMENTS = "segments.csv"
FLAGS = "flags.csv"
TRACES = "traces"
REANALYSED = ".reanalysed"  # a whole new analysis, until it has been moved in
SET_ASIDE = ".set-aside-"

_NAMED = (AUDIO, WINDOWS, SEGMENTS, FLAGS, JOURNAL, INFO)
_SIGNATURE = b'"format_version"'


def is_take(folder: Path) -> bool:
    """Judged by content, so that another program's `take.json` does not count."""
    for name in (INFO, JOURNAL):
        with suppress(OSError), (folder / name).open("rb") as file:
            head = file.read(200)
            if _SIGNATURE in head and b'"earmark"' in head:
                return True
    return False


def is_take_or_wreck(folder: Path) -> bool:
    """Whether it is a take, or has the files of one that is too damaged to be known by them."""
    with suppress(OSError):
        return is_take(folder) or all((folder / name).is_file() for name in (INFO, JOURNAL))
    return False


def own_files(folder: Path) -> list[Path]:
    """What Earmark wrote in a take, with the two files that mark it as a take last."""
    named = [folder / name for name in _NAMED]
    return [*(folder / TRACES).glob("*.trace"), *filter(Path.exists, named)]


def is_part_of_take(path: Path) -> bool:
    """Whether a path has the name of one of a take's own files, in a take. It need not exist."""
    path = path.resolve()
    if path.parent.name == TRACES and path.suffix == ".trace":
        return is_take_or_wreck(path.parent.parent)
    return path.name.casefold() in _NAMED and is_take_or_wreck(path.parent)


def is_set_aside(folder: Path) -> bool:
    """Whether `--force` gave a take this name. Renaming the folder brings it back into use."""
    return re.search(rf"{re.escape(SET_ASIDE)}\d+$", folder.name) is not None


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether a file is one of the others, under whatever name."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def clear(folder: Path) -> None:
    """Delete a take, but nothing that the user keeps beside it."""
    for path in own_files(folder):
        patiently(path.unlink)
    with suppress(OSError):
        (folder / TRACES).rmdir()
