"""Finds the samples in a WAV or RF64 file, also where its header is wrong about how many there are.

libsndfile believes the header, so it opens a file whose recorder lost power as short or empty.
"""

import os
import re
import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

from earmark.errors import EarmarkError
from earmark.io.audio.samples import SAMPLE_BYTES

MAX_CHUNKS = 1000
SIZE_WRAP = 2**32
# What recorders that cannot go back to the header leave in it.
UNKNOWN_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
TRAILER_SEARCH_BYTES = 2**20

_CHUNK = struct.Struct("<4sI")
_FORMAT = struct.Struct("<HHIIHH")
_EXTENSIBLE = 0xFFFE
_SAMPLE_FORMATS = {
    (1, 1): "u8",
    (1, 2): "s16",
    (1, 3): "s24",
    (1, 4): "s32",
    (3, 4): "f32",
    (3, 8): "f64",
}
_METADATA = re.compile(rb"LIST|cue |bext|iXML|axml|JUNK|junk|PAD |id3 |ID3[ \2\3\4]|_PMX|smpl|MD5 ")
_CHUNK_NAME = re.compile(rb"[ -~]{4}")
_ID3V1_BYTES = 128
_DS64_OFFSET = 20


@dataclass(frozen=True, slots=True)
class WavLayout:
    """Where the samples lie. `promised` is the header's count of frames, and `frames` the truth."""

    rate: int
    channels: int
    sample_format: str
    offset: int
    frames: int
    promised: int | None

    @property
    def frame_bytes(self) -> int:
        return self.channels * SAMPLE_BYTES[self.sample_format]


def read_layout(path: Path) -> WavLayout | None:
    """The layout of a WAV file of plain samples, or None for any other kind of file."""
    with path.open("rb") as file:
        head = file.read(12)
        if head[:4] not in (b"RIFF", b"RF64", b"BW64") or head[8:] != b"WAVE":
            return None
        chunks = _leading_chunks(file, path)
        if len(chunks.get(b"fmt ", (0, 0, b""))[2]) < _FORMAT.size or b"data" not in chunks:
            raise EarmarkError(f"{path} is a WAV file with a damaged header, or with no audio.")
        rate, channels, sample_format = _parse_format(chunks[b"fmt "][2])
        if sample_format is None:
            return None
        offset, declared, _ = chunks[b"data"]
        if head[:4] != b"RIFF" and b"ds64" in chunks:
            declared = int.from_bytes(chunks[b"ds64"][2][8:16], "little")
        size = _true_size(file, offset, declared)
    frame_bytes = channels * SAMPLE_BYTES[sample_format]
    promised = None if declared in UNKNOWN_SIZES and size != declared else declared // frame_bytes
    return WavLayout(rate, channels, sample_format, offset, size // frame_bytes, promised)


def _leading_chunks(file: BinaryIO, path: Path) -> dict[bytes, tuple[int, int, bytes]]:
    """The offset, size and first bytes of each chunk, until format and samples are both found."""
    chunks: dict[bytes, tuple[int, int, bytes]] = {}
    position = file.tell()
    for _ in range(MAX_CHUNKS):
        file.seek(position)
        head = file.read(_CHUNK.size)
        if len(head) < _CHUNK.size or {b"fmt ", b"data"} <= chunks.keys():
            return chunks
        name, size = _CHUNK.unpack(head)
        chunks.setdefault(name, (file.tell(), size, file.read(min(size, 40))))
        position += _CHUNK.size + size
        # An odd chunk should be padded, but some recorders go straight on to the next name.
        file.seek(position)
        if size % 2 and not file.read(1).isalpha():
            position += 1
    raise EarmarkError(f"{path} has a damaged header: no audio in its first {MAX_CHUNKS} chunks.")


def _parse_format(chunk: bytes) -> tuple[int, int, str | None]:
    tag, channels, rate, _, frame_bytes, bits = _FORMAT.unpack_from(chunk)
    if tag == _EXTENSIBLE:
        tag = int.from_bytes(chunk[24:26], "little")
    width = (bits + 7) // 8
    if channels == 0 or frame_bytes != channels * width:
        return rate, channels, None
    return rate, channels, _SAMPLE_FORMATS.get((tag, width))


def _true_size(file: BinaryIO, offset: int, declared: int) -> int:
    """The declared size if only metadata follows it, else all that is not metadata."""
    end = file.seek(0, os.SEEK_END)
    for size in range(declared, end - offset + 1, SIZE_WRAP):
        after = offset + size
        if _is_trailer(file, after, end) or (size % 2 and _is_trailer(file, after + 1, end)):
            return size
    start = file.seek(max(offset, end - TRAILER_SEARCH_BYTES))
    for match in _METADATA.finditer(file.read(end - start)):
        if _chunks_reach(file, start + match.start(), end):
            return start + match.start() - offset
    return end - offset


def _is_trailer(file: BinaryIO, position: int, end: int) -> bool:
    file.seek(position)
    name = file.read(4)
    is_tag = name.startswith(b"TAG") and end - position == _ID3V1_BYTES
    return is_tag or bool(_METADATA.fullmatch(name)) or _chunks_reach(file, position, end)


def _chunks_reach(file: BinaryIO, position: int, end: int) -> bool:
    """Whether chunks run from here exactly to the end, as samples all but never seem to."""
    for _ in range(MAX_CHUNKS):
        file.seek(position)
        head = file.read(_CHUNK.size)
        if len(head) < _CHUNK.size or not _CHUNK_NAME.match(head):
            break
        size = _CHUNK.unpack(head)[1]
        position += _CHUNK.size + size
        if position < end:
            position += size % 2
    return position == end


def repair_sizes(path: Path, layout: WavLayout) -> None:
    """Make the header of a recording that Earmark never closed count all of its samples."""
    data_bytes = layout.frames * layout.frame_bytes
    riff_bytes = layout.offset - _CHUNK.size + data_bytes
    with path.open("r+b") as file:
        if file.read(4) == b"RF64":
            file.seek(_DS64_OFFSET)
            file.write(struct.pack("<QQQ", riff_bytes, data_bytes, layout.frames))
        elif riff_bytes < SIZE_WRAP:
            for position, size in ((4, riff_bytes), (layout.offset - 4, data_bytes)):
                file.seek(position)
                file.write(struct.pack("<I", size))
