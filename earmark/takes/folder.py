"""The files of a take, and the rules for replacing them."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from earmark.errors import EarmarkError

INFO = "take.json"
AUDIO = "audio.wav"
JOURNAL = "journal.jsonl"
WINDOWS = "windows.csv"
SEGMENTS = "segments.csv"
FLAGS = "flags.csv"
TRACES = "traces"

_SIGNATURE = b'"format_version"'


def is_take(folder: Path) -> bool:
    """Judged by content, so that another program's `take.json` does not count."""
    for name in (INFO, JOURNAL):
        with suppress(OSError), (folder / name).open("rb") as file:
            head = file.read(200)
            if _SIGNATURE in head and b'"earmark"' in head:
                return True
    return False


def own_files(folder: Path) -> list[Path]:
    """What Earmark wrote in a take, with the two files that mark it as a take last."""
    named = [folder / name for name in (AUDIO, WINDOWS, SEGMENTS, FLAGS, JOURNAL, INFO)]
    return [*(folder / TRACES).glob("*.trace"), *filter(Path.exists, named)]


def check_free(folder: Path, force: bool = False, keep: Iterable[Path] = ()) -> None:
    """Refuse a place for a new take, unless it is new, empty, or a take that may be replaced."""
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
            raise EarmarkError(f"replacing {folder} would delete {path}. Choose another folder.")
    if not force:
        raise EarmarkError(f"{folder} already exists. Choose another folder, or add --force.")


def is_among(path: Path, others: Iterable[Path]) -> bool:
    """Whether a file is one of the others, under whatever name."""
    return path.exists() and any(other.exists() and path.samefile(other) for other in others)


def clear(folder: Path) -> None:
    """Delete a take, but nothing that the user keeps beside it."""
    for path in own_files(folder):
        path.unlink()
    with suppress(OSError):
        (folder / TRACES).rmdir()
