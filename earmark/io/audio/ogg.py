"""Checks the pages of an Ogg file (RFC 3533). libsndfile skips a damaged one without a word."""

import mmap
import struct
import zlib
from pathlib import Path
from typing import NamedTuple

MAX_BAD_PAGES = 10_000

# Flags, serial number of the stream, number of the page, checksum and count of segments.
_PAGE = struct.Struct("<5xB8xIIIB")
_CHECKSUM = slice(22, 26)
_START_OF_STREAM, _END_OF_STREAM = 2, 4
_REVERSED_BITS = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))


class OggSurvey(NamedTuple):
    """`resumptions` are the offsets of the pages that follow lost ones.

    `other_format` is the offset of an appended file of another codec, rate or count of channels.
    No library reads past it, so the survey ends there.
    """

    streams: int
    resumptions: tuple[int, ...]
    is_closed: bool
    other_format: int | None = None


def survey_ogg(path: Path) -> OggSurvey:
    last_pages: dict[int, int] = {}
    resumptions: list[int] = []
    beginnings, bad, flags, first_format = 0, 0, 0, b""
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        position = 0
        while (position := data.find(b"OggS\0", position)) >= 0 and bad < MAX_BAD_PAGES:
            if not (size := _size_of_sound_page(data, position)):
                position, bad = position + 1, bad + 1
                continue
            earlier_flags = flags
            flags, serial, number, _, segments = _PAGE.unpack_from(data, position)
            # Streams that play together all start before any other page.
            if flags & ~earlier_flags & _START_OF_STREAM:
                found = _format(data[position + _PAGE.size + segments : position + size])
                if found != (first_format := first_format or found):
                    is_closed = bool(earlier_flags & _END_OF_STREAM)
                    return OggSurvey(beginnings, tuple(resumptions), is_closed, position)
            if serial not in last_pages or number == 0:
                beginnings += 1
            elif number > last_pages[serial] + 1:
                resumptions.append(position)
            last_pages[serial] = number
            position += size
    return OggSurvey(beginnings, tuple(resumptions), bool(flags & _END_OF_STREAM))


def _format(header: bytes) -> bytes:
    """The codec that a stream's first packet names, with its channels and rate where they vary."""
    if header.startswith(b"\x01vorbis"):
        return header[:16]
    return header[:10] if header.startswith(b"OpusHead") else header[:5]


def _size_of_sound_page(data: mmap.mmap, position: int) -> int:
    """The size in bytes, or 0 where the page fails its checksum."""
    table = position + _PAGE.size
    if table > len(data):
        return 0
    body = table + data[table - 1]
    page = bytearray(data[position : body + sum(data[table:body])])
    stated, page[_CHECKSUM] = page[_CHECKSUM], bytes(4)
    # Ogg's CRC is zlib's with the bits of each byte reversed, and with no inversions.
    crc = zlib.crc32(page.translate(_REVERSED_BITS), 0xFFFFFFFF) ^ 0xFFFFFFFF
    return len(page) if crc.to_bytes(4, "big").translate(_REVERSED_BITS) == stated else 0
