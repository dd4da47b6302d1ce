"""The parts of a FLAC header that FFmpeg does not pass on."""

from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from earmark.io.audio.chunk_metadata import MAX_CHUNK_BYTES, METADATA_CHUNKS, Bodies, subchunks
from earmark.io.audio.chunks import MAX_CHUNKS, Chunk
from earmark.io.audio.tags import content_start, read_at

_STREAMINFO, _APPLICATION = b"\0", b"\2"


class StreamInfo(NamedTuple):
    """The bits of a sample, and the MD5 of all samples, or None if the encoder stored none."""

    bits: int
    md5: bytes | None


def stream_info(file: BinaryIO) -> StreamInfo | None:
    """None for a file that is not FLAC."""
    block = next(_blocks(file), None)
    if not block or block.name != _STREAMINFO or len(body := block.read(file, 34)) < 34:
        return None
    bits = (int.from_bytes(body[12:14], "big") >> 4 & 31) + 1
    return StreamInfo(bits, body[18:] if any(body[18:]) else None)


def foreign_chunks(file: BinaryIO) -> Bodies:
    """The WAV chunks that `flac --keep-foreign-metadata` has stored, one to a block."""
    chunks: dict[bytes, tuple[bytes, bytes]] = {}
    for block in _blocks(file):
        head = block.read(file, 16)
        if block.name == _APPLICATION and head[:4] == b"riff" and head[4:8] in METADATA_CHUNKS:
            kind = head[12:] if head[4:8] == b"LIST" else head[4:8]
            if kind in (b"INFO", b"adtl", *METADATA_CHUNKS):
                chunks[kind] = next(subchunks(block.read(file, MAX_CHUNK_BYTES)[4:]), (b"", b""))
    return list(chunks.values())


def _blocks(file: BinaryIO) -> Iterator[Chunk]:
    position = content_start(file) + 4
    if read_at(file, position - 4, 4) != b"fLaC":
        return
    for _ in range(MAX_CHUNKS):
        if len(header := read_at(file, position, 4)) < 4:
            return
        block = Chunk(bytes([header[0] & 0x7F]), position + 4, int.from_bytes(header[1:], "big"))
        yield block
        if header[0] & 0x80:  # the last block
            return
        position = block.end
