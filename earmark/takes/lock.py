"""Locks that the system releases when their process dies, so that a crash can be told from work."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from uuid import uuid4

from filelock import FileLock, Timeout

from earmark.io.atomic import patiently

ANALYSING = ".analysing.lock"
RECORDING = ".recording.lock"
CHANGING = ".changing.lock"
LOCKS = (ANALYSING, RECORDING, CHANGING)
_REVIEWING = ".reviewing-*.lock"


def lock(folder: Path, name: str) -> FileLock:
    return FileLock(Path(folder) / name, thread_local=False)


@contextmanager
def recording(folder: Path) -> Iterator[None]:
    """Hold this for as long as the take's audio is open for writing."""
    with lock(folder, RECORDING):
        yield


@contextmanager
def changing(folder: Path) -> Iterator[None]:
    """Hold this to create, rebuild or edit a take. It waits for whoever else is doing so."""
    # On Windows, filelock would wait for ever where it may not create the file.
    if sys.platform == "win32":
        patiently((Path(folder) / CHANGING).touch)
    with lock(folder, CHANGING):
        yield


@contextmanager
def reviewing(folder: Path) -> Iterator[None]:
    """Hold this while a take is open in a dashboard, so that no command replaces it meanwhile.

    Several may hold it at once. On a read-only disk it does nothing.
    """
    name = _REVIEWING.replace("*", uuid4().hex[:8])
    held = lock(folder, name)
    with suppress(OSError), changing(folder):
        held.acquire(blocking=False)
    try:
        yield
    finally:
        held.release()
        with suppress(OSError):
            (folder / name).unlink()


def under_review(folder: Path) -> bool:
    """Whether a living process holds `reviewing`. Ask while `changing`."""
    for path in folder.glob(_REVIEWING):
        try:
            with lock(folder, path.name).acquire(blocking=False):
                pass
        except Timeout:
            return True
        path.unlink(missing_ok=True)
    return False


def in_use(folder: Path) -> bool:
    """Whether a living process writes the take. Ask while `changing`, as asking takes the locks."""
    try:
        with (
            lock(folder, ANALYSING).acquire(blocking=False),
            lock(folder, RECORDING).acquire(blocking=False),
        ):
            return False
    except Timeout:
        return True
