"""Atomic file writes, and errors that say why a write failed."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from earmark.errors import EarmarkError


@contextmanager
def replacing(path: Path, encoding: str | None = "utf-8") -> Iterator[IO[Any]]:
    """Write a file so that readers, and a crash, see the old one or the whole new one."""
    draft = path.with_name(f".{path.name[:40]}.{os.getpid()}.part")
    # A file name that is not valid Unicode must not stop a take from being written.
    text: Any = {"encoding": encoding, "newline": "", "errors": "backslashreplace"}
    try:
        with draft.open("w", **text) if encoding else draft.open("wb") as file:
            yield file
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def writing_to(path: Path) -> Iterator[None]:
    """Explain a full disk, a missing permission and the like."""
    try:
        yield
    except OSError as error:
        raise EarmarkError(f"cannot write to {path}: {error.strerror or error}.") from error
