"""Finds the chunks of a WAV, RF64, Wave64, AIFF or CAF file, and where its samples really end.

A recorder that loses power leaves a size of zero, or a stale one, and libraries believe it.
"""

import os
import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

from earmark.errors import EarmarkError
from earmark.io.audio.tags import ID3V1_BYTES, content_end, content_start, id3v2_size, read_at

MAX_CHUNKS = 1000
SIZE_WRAP = 2**32
# What recorders that cannot go back to the header leave in it.
UNKNOWN_SIZES = (0, 0x7FFFF000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 2**63 - 1, 2**64 - 1)
SEARCH_BYTES = 2**20

_METADATA = re.compile(
    rb"LIST|cue |bext|iXML|axml|JUNK|junk|PAD |FLLR|id3 |ID3[ \2\3\4]|_PMX|smpl|MD5 |guan|wamd"
    rb"|r64m|MARK|ANNO|COMT|APPL|NAME|free|info|mark|strg|pakt"
)
_CHUNK_NAME = re.compile(rb"[ -~]{4}")


@dataclass(frozen=True, slots=True)
class Dialect:
    """How one family of formats frames its chunks. Lengths are in bytes."""

    name: str
    first_chunk: int
    size_field: struct.Struct
    alignment: int
    format_chunk: bytes = b"fmt "
    sample_chunk: bytes = b"data"
    preamble: int = 0  # what the sample chunk holds before its samples
    name_bytes: int = 4
    overhead: int = 0  # what a size counts besides the body

    @property
    def header_bytes(self) -> int:
        return self.name_bytes + self.size_field.size


RIFF = Dialect("WAV", 12, struct.Struct("<I"), 2)
RIFX = Dialect("WAV", 12, struct.Struct(">I"), 2)
WAVE64 = Dialect("Wave64", 40, struct.Struct("<Q"), 8, name_bytes=16, overhead=24)
AIFF = Dialect("AIFF", 12, struct.Struct(">I"), 2, b"COMM", b"SSND", preamble=8)
CAF = Dialect("CAF", 8, struct.Struct(">Q"), 1, b"desc", preamble=4)
_SIGNATURES = {
    rb"(RIFF|RF64|BW64)....WAVE": RIFF,
    rb"RIFX....WAVE": RIFX,
    rb"riff.{20}wave": WAVE64,
    rb"FORM....AIF[FC]": AIFF,
    rb"caff\x00\x01": CAF,
}


class Chunk(NamedTuple):
    """A chunk's name, and the offset and size of its body in bytes."""

    name: bytes
    offset: int
    size: int

    @property
    def end(self) -> int:
        return self.offset + self.size

    def read(self, file: BinaryIO, most: int) -> bytes:
        return read_at(file, self.offset, min(self.size, most))


@dataclass(frozen=True, slots=True)
class Container:
    """A chunked file, which lies from `start` to `end` between any tags.

    `samples` has its true size. `declared` is the header's, or None where that is a placeholder.
    """

    dialect: Dialect
    start: int
    end: int
    chunks: tuple[Chunk, ...]
    samples: Chunk
    declared: int | None

    def find(self, name: bytes) -> Chunk | None:
        return next((chunk for chunk in self.chunks if chunk.name == name), None)


def read_container(file: BinaryIO, path: Path) -> Container | None:
    """None for a file of any other format."""
    start = content_start(file)
    head = read_at(file, start, WAVE64.first_chunk)
    dialect = next((d for s, d in _SIGNATURES.items() if re.match(s, head, re.DOTALL)), None)
    if dialect is None:
        return None
    walker = _Walker(file, dialect, start)
    leading = walker.leading_chunks(path)
    stated = next(chunk for chunk in leading if chunk.name == dialect.sample_chunk)
    if head[:4] in (b"RF64", b"BW64") and (sizes := [c for c in leading if c.name == b"ds64"]):
        stated = stated._replace(size=int.from_bytes(sizes[0].read(file, 16)[8:], "little"))
    samples, declared = walker.measure(stated)
    before = [chunk for chunk in leading if chunk.offset < samples.offset]
    after = islice(walker.chunks(walker.next_after(samples)), MAX_CHUNKS)
    chunks = (*before, *after, *leading[len(before) + 1 :])
    end = max(walker.end, samples.end)
    return Container(dialect, start, end, tuple(dict.fromkeys(chunks)), samples, declared)


class _Walker:
    def __init__(self, file: BinaryIO, dialect: Dialect, start: int) -> None:
        self._file, self._dialect, self._start = file, dialect, start
        self._file_bytes = file.seek(0, os.SEEK_END)
        self.end = content_end(file)

    def chunks(self, position: int) -> Iterator[Chunk]:
        while chunk := self._chunk_at(position):
            yield chunk
            position = self.next_after(chunk)

    def next_after(self, chunk: Chunk) -> int:
        """An odd chunk should be padded, but some recorders go straight on to the next name."""
        padded = chunk.end + -chunk.size % self._dialect.alignment
        if padded == chunk.end or chunk.end >= self._file_bytes:
            return chunk.end
        following = read_at(self._file, chunk.end, 5)
        # Pro Tools pads with whatever byte is at hand, which may be a letter.
        is_padded = not following[:1].isalpha() or following[1:] in (b"fmt ", b"data")
        return padded if is_padded or _METADATA.fullmatch(following[1:]) else chunk.end

    def leading_chunks(self, path: Path) -> list[Chunk]:
        """The chunks up to those of the format and the samples, whichever comes later."""
        dialect, found = self._dialect, []
        missing = {dialect.format_chunk, dialect.sample_chunk}
        for chunk in self.chunks(self._start + dialect.first_chunk):
            found.append(chunk)
            missing.discard(chunk.name)
            if not missing:
                return found
            if len(found) == MAX_CHUNKS:
                raise EarmarkError(
                    f"{path} has a damaged header: no audio in its first {MAX_CHUNKS} chunks."
                )
        raise damaged_header(path, dialect)

    def measure(self, stated: Chunk) -> tuple[Chunk, int | None]:
        """The sample chunk with its true size, and the size declared if it is no placeholder."""
        if self.end < stated.end <= self._file_bytes:
            # The size counts what looks like a tag. Three letters of ID3v1 may be chance.
            is_chance = self._file_bytes - self.end == ID3V1_BYTES
            size = stated.size if is_chance else max(0, self.end - stated.offset)
            return stated._replace(size=size), size
        is_placeholder = stated.size <= self._dialect.preamble or any(
            size in UNKNOWN_SIZES for size in (stated.size, stated.size + self._dialect.overhead)
        )
        samples = stated._replace(size=self._true_size(stated, is_placeholder))
        return samples, None if is_placeholder and samples != stated else stated.size

    def _true_size(self, stated: Chunk, is_placeholder: bool) -> int:
        """The stated size if only metadata or padding follows, else all that is not metadata."""
        for size in range(stated.size, self.end - stated.offset + 1, SIZE_WRAP):
            chunk = stated._replace(size=size)
            padded = min(self.end, chunk.end + -size % self._dialect.alignment)
            if any(map(self._is_trailer, {chunk.end, padded})):
                return size
            if not is_placeholder and is_filler(self._file, chunk.end, self.end):
                return size
        start = max(stated.offset, self.end - SEARCH_BYTES)
        matches = _METADATA.finditer(read_at(self._file, start, max(0, self.end - start)))
        for match in islice(matches, MAX_CHUNKS):
            if self._chunks_reach(start + match.start(), self.end):
                return start + match.start() - stated.offset
        return max(0, self.end - stated.offset)

    def _is_trailer(self, position: int) -> bool:
        stated_end = self._stated_end()
        return (
            bool(_METADATA.fullmatch(read_at(self._file, position, 4)))
            or self._chunks_reach(position, self.end)
            or (position < stated_end < self.end and self._chunks_reach(position, stated_end))
        )

    def _stated_end(self) -> int:
        whole = self._chunk_at(self._start)
        return whole.end if whole else self.end

    def _chunks_reach(self, position: int, end: int) -> bool:
        """Whether chunks run from here exactly to the end, as samples all but never seem to."""
        for _ in range(MAX_CHUNKS):
            if position >= end:
                break
            if tag_bytes := id3v2_size(read_at(self._file, position, 10)):
                position += tag_bytes
            elif (chunk := self._chunk_at(position)) and _CHUNK_NAME.match(chunk.name):
                position = chunk.end if chunk.end >= end else self.next_after(chunk)
            else:
                break
        return position == end

    def _chunk_at(self, position: int) -> Chunk | None:
        dialect = self._dialect
        if position + dialect.header_bytes > self._file_bytes:
            return None
        header = read_at(self._file, position, dialect.header_bytes)
        [size] = dialect.size_field.unpack_from(header, dialect.name_bytes)
        return Chunk(header[:4], position + len(header), max(0, size - dialect.overhead))


def is_filler(file: BinaryIO, start: int, end: int) -> bool:
    """Whether a range is all 0x00 or all 0xFF, as where a file is padded to whole clusters."""
    last = read_at(file, end - 1, 1)
    return last in (b"\0", b"\xff") and not any(
        read_at(file, position, min(SEARCH_BYTES, end - position)).strip(last)
        for position in reversed(range(start, end, SEARCH_BYTES))
    )


def damaged_header(path: Path, dialect: Dialect) -> EarmarkError:
    article = "an" if dialect is AIFF else "a"
    return EarmarkError(
        f"{path} is {article} {dialect.name} file with a damaged header, or with no audio."
    )
