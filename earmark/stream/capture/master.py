"""The audio file of one take, inside the capture process."""

import errno
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from earmark.io.audio.bwf_chunks import Bext
from earmark.io.audio.bwf_writer import BwfWriter
from earmark.io.audio.pcm import PcmFormat
from earmark.takes.lock import recording

FAT32_FILE_BYTES = 2**32 - 1
# To go on from a smaller file than this would make a new take every moment.
MIN_SIZE_LIMIT_BYTES = 2**19


class SizeLimitError(Exception):
    """The file system will not let the file grow, though another may still fit."""


class Master:
    """Writes `audio.wav`, holding the take's recording lock. The first write creates it."""

    def __init__(self, path: Path, pcm: PcmFormat, bext: Callable[[], Bext]) -> None:
        self.path = path
        self._pcm, self._bext = pcm, bext
        self._file: BwfWriter | None = None
        self._open = ExitStack()
        self._full = False

    @property
    def frames(self) -> int:
        return self._file.frames if self._file else 0

    @property
    def checksum(self) -> str | None:
        return self._file.checksum if self._file else None

    def write(self, data: bytes) -> None:
        """Append whole frames. After an error, `frames` counts those that there was room for."""
        if self._file is None:
            self._open.enter_context(recording(self.path.parent))
            self._file = BwfWriter(self.path, self._pcm, self._bext())
            self._open.callback(self._file.close)
        try:
            self._file.write(data)
        except OSError as error:
            self._full = self._is_size_limit(error, len(data))
            if self._full:
                raise SizeLimitError from error
            raise

    def sync(self) -> None:
        if file := self._file:
            file.sync()

    def close(self) -> None:
        try:
            self._open.close()
        except OSError:
            # A full file may have no room for its padding byte, and is valid without it.
            if not self._full:
                raise

    def _is_size_limit(self, error: OSError, wanted_bytes: int) -> bool:
        """Windows reports FAT32's limit as a full disk, so there the size alone tells."""
        size = self.path.stat().st_size
        if error.errno == errno.EFBIG:
            return size >= MIN_SIZE_LIMIT_BYTES
        return size <= FAT32_FILE_BYTES < size + wanted_bytes
