"""A read-only view of a file with some byte ranges replaced.

It shows a library a damaged file as if it were whole, while the file itself is never changed.
"""

import io
import os
from bisect import bisect_right
from collections.abc import Iterable
from itertools import accumulate
from typing import Any, BinaryIO, NamedTuple


class Splice(NamedTuple):
    """The bytes from `start` to `end` read as `content`. With no content, they are cut out."""

    start: int
    end: int
    content: bytes = b""


class SplicedFile(io.RawIOBase):
    """It has no name, so FFmpeg and libsndfile judge it by content alone."""

    def __init__(self, file: BinaryIO, splices: Iterable[Splice] = ()) -> None:
        self._file = file
        self._pieces: list[range | bytes] = []
        kept = 0
        for start, end, content in sorted(splices):
            self._pieces += [range(kept, start), content]
            kept = max(kept, end)
        self._pieces.append(range(kept, file.seek(0, os.SEEK_END)))
        self._starts = [0, *accumulate(map(len, self._pieces))]
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        position = offset + (0, self._position, self._starts[-1])[whence]
        # A library that a damaged header has misled expects -1, not an exception.
        if not 0 <= position < 2**62:
            return -1
        self._position = position
        return position

    def readinto(self, buffer: Any) -> int:
        target, filled = memoryview(buffer).cast("B"), 0
        while filled < len(target) and (data := self._read_piece(len(target) - filled)):
            target[filled : filled + len(data)] = data
            filled += len(data)
            self._position += len(data)
        return filled

    def _read_piece(self, most: int) -> bytes:
        index = bisect_right(self._starts, self._position) - 1
        if index == len(self._pieces):
            return b""
        skipped = self._position - self._starts[index]
        piece = self._pieces[index][skipped : skipped + most]
        if isinstance(piece, bytes):
            return piece
        self._file.seek(piece.start)
        return self._file.read(len(piece))
