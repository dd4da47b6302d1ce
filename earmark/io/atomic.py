"""Atomic and durable file writes, and errors that say why a write failed."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, TypeVar

from earmark.errors import EarmarkError

# A virus scanner or an indexer lets go of a file within these pauses. A spreadsheet does not.
RETRY_PAUSES_SECONDS = (0.01, 0.02, 0.05, 0.1, 0.2)

_Result = TypeVar("_Result")


@contextmanager
def replacing(
    path: Path, encoding: str | None = "utf-8", *, durable: bool = False
) -> Iterator[IO[Any]]:
    """Write a file so that readers see the old one or the whole new one.

    With `durable` that holds after a power cut too, at the cost of waiting for the drive.
    """
    draft = path.with_name(f".{path.name[:40]}.{os.getpid()}.part")
    # A file name that is not valid Unicode must not stop a take from being written.
    text: Any = {"encoding": encoding, "newline": "", "errors": "backslashreplace"}
    try:
        with draft.open("w", **text) if encoding else draft.open("wb") as file:
            yield file
            if durable:
                sync(file)
        patiently(lambda: draft.replace(path))
    finally:
        with suppress(OSError):
            draft.unlink()


def patiently(change: Callable[[], _Result]) -> _Result:
    """Open, rename or delete a file, retrying for a moment: Windows refuses while it is in use."""
    for pause in RETRY_PAUSES_SECONDS:
        with suppress(PermissionError):
            return change()
        time.sleep(pause)
    return change()


def sync(file: IO[Any]) -> None:
    """Return once all that was written to an open file is on the drive."""
    file.flush()
    if sys.platform == "darwin":
        import fcntl

        # On macOS, fsync leaves the data in the drive's cache. Network disks offer nothing more.
        with suppress(OSError):
            fcntl.fcntl(file.fileno(), fcntl.F_FULLFSYNC)
            return
    os.fsync(file.fileno())


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Turn an OSError, such as a full disk or a missing permission, into a message for the user."""
    try:
        yield
    except OSError as error:
        raise EarmarkError(f"cannot write to {path}: {error.strerror or error}.") from error
