"""The one rule for what a command may replace.

A master, a source, a correction, or a file that Earmark did not make for the same purpose is never
replaced, with or without `--force`. `check_output` applies it to a file, and `check_free` to the
folder of a new take.
"""

import itertools
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.takes.folder import AUDIO, is_among, is_part_of_take, is_take, own_files

SIGNATURE_BYTES = 4096

Recogniser = Callable[[Path], bool]


def check_output(
    path: Path, kind: str, is_earlier: Recogniser, *, force: bool, inputs: Iterable[Path] = ()
) -> None:
    """Refuse to write `path` unless it is new, empty or, with `force`, an earlier result.

    `kind` names the result, as in "a report", and `is_earlier` knows one by its content. `inputs`
    are the files that the command reads.
    """
    if is_part_of_take(path):
        raise EarmarkError(f"{path} belongs to the take that it lies in. Choose another place.")
    if not path.exists():
        return
    if not path.is_file():
        raise EarmarkError(f"{path} is not a file, so it cannot be {kind}. Name a file.")
    if is_among(path, inputs):
        raise EarmarkError(f"{path} is what {kind} would be made from. Choose another name.")
    if not path.stat().st_size:
        return
    if not _recognises(is_earlier, path):
        raise EarmarkError(
            f"{path} exists and is not {kind} that Earmark wrote, so it is never replaced. "
            "Choose another name."
        )
    if not force:
        raise EarmarkError(f"{path} already exists. Choose another name, or add --force.")


def _recognises(is_earlier: Recogniser, path: Path) -> bool:
    with suppress(OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile, EarmarkError):
        return is_earlier(path)
    return False


def signed(pattern: bytes, within_bytes: int = SIGNATURE_BYTES) -> Recogniser:
    """Knows a file by a regular expression that is found near its start."""

    def is_signed(path: Path) -> bool:
        with path.open("rb") as file:
            return re.search(pattern, file.read(within_bytes)) is not None

    return is_signed


def stored_as(kind: str) -> Recogniser:
    """Knows a file that `models.store.save` wrote with this kind."""

    def is_stored(path: Path) -> bool:
        with zipfile.ZipFile(path) as archive, archive.open("header.json") as header:
            found = re.match(rb'\{\s*"kind": ("[^"]*")', header.read(SIGNATURE_BYTES))
        return found is not None and json.loads(found[1]) == kind

    return is_stored


def check_free(folder: Path, force: bool = False, keep: Iterable[Path] = ()) -> None:
    """Refuse a place for a new take, unless it is new, empty, or a take that may make way.

    `keep` are the files that the new take is made from.
    """
    if not folder.exists():
        return
    if not folder.is_dir():
        raise EarmarkError(f"{folder} is a file, and a take is a folder. Choose another name.")
    if not is_take(folder):
        if any(not path.name.startswith(".") for path in folder.iterdir()):
            raise EarmarkError(
                f"{folder} already exists, holds other files and is not a take. "
                "Choose a new or empty folder."
            )
        return
    for path in keep:
        if is_among(path, own_files(folder)):
            raise EarmarkError(
                f"replacing {folder} would delete or move {path}. "
                f'Choose another folder, or run: earmark reanalyse "{folder}"'
            )
    if not force:
        advice = f"Choose a free name, such as {free_name(folder)}"
        if (folder / AUDIO).exists():
            raise EarmarkError(f"{folder} already exists, and holds a recording. {advice}.")
        raise EarmarkError(f"{folder} already exists. {advice}, or add --force.")


def free_name(path: Path) -> Path:
    """The first of `hall-2`, `hall-3` and so on, beside `hall`, that nothing has."""
    return next(other for other in numbered(path) if not other.exists())


def numbered(path: Path) -> Iterator[Path]:
    path = path if path.name not in ("", "..") else path.resolve()
    return (path.with_name(f"{path.name}-{number}") for number in itertools.count(2))
