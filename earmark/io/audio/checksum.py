"""SHA-256 of a WAV file's samples, so that its metadata may change, or of any other file whole."""

import hashlib
from collections.abc import Callable
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.audio.wav_reader import read_layout

READ_BYTES = 2**18  # stays in the processor's cache between reading and hashing

Progress = Callable[[float], None]  # told the share done, from 0 to 1


def checksum_of(path: Path, progress: Progress | None = None) -> str:
    digest = hashlib.sha256()
    try:
        layout = read_layout(path)
        size = layout.frames * layout.frame_bytes if layout else path.stat().st_size
        with path.open("rb") as file:
            file.seek(layout.offset if layout else 0)
            for done in range(0, size, READ_BYTES):
                digest.update(file.read(min(READ_BYTES, size - done)))
                if progress:
                    progress(done / size)
    except OSError as error:
        raise EarmarkError(f"cannot read {path}: {error.strerror}.") from error
    return f"sha256:{digest.hexdigest()}"
