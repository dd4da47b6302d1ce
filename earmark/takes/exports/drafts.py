"""Hidden folders in which an export of several files is made, so that no part of one is seen."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from earmark.errors import EarmarkError

# For headers, tables and reports, and so that a disk that is being recorded to is not filled.
SPARE_BYTES = 20_000_000


def check_room(folder: Path, size: int) -> None:
    """Refuse a folder, which need not exist yet, that has no room for `size` bytes."""
    existing = next(each for each in (folder, *folder.absolute().parents) if each.exists())
    needed, free = size + SPARE_BYTES, shutil.disk_usage(existing).free
    if free < needed:
        raise EarmarkError(
            f"there is too little disk space in {folder}: the export needs {needed / 1e6:,.0f} MB, "
            f"and {free / 1e6:,.0f} MB is free. Make room, or use another disk."
        )


@contextmanager
def draft_folder(home: Path, out: Path) -> Iterator[Path]:
    """An empty folder in `home`, removed afterwards. It replaces any that a killed export left."""
    name = f".earmark-{hashlib.sha256(os.fsencode(out.name)).hexdigest()[:8]}"
    draft, lock = home / f"{name}.part", home / f"{name}.lock"
    home.mkdir(parents=True, exist_ok=True)
    try:
        held = FileLock(lock).acquire(blocking=False)
    except Timeout:
        raise EarmarkError(f"another export is writing {out}. Wait for it to end.") from None
    try:
        with held:
            shutil.rmtree(draft, ignore_errors=True)
            draft.mkdir()
            try:
                yield draft
            finally:
                shutil.rmtree(draft, ignore_errors=True)
    finally:
        with suppress(OSError):
            lock.unlink()
