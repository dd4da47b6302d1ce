"""Finds the ID3, APE and Lyrics3 tags that taggers put around a file of any format."""

import os
from typing import BinaryIO

ID3V1_BYTES = 128
MAX_TAGS = 16

_ID3V2_HEADER_BYTES = 10
_ID3V1_EXTENSION_BYTES = 227
_APE_FOOTER_BYTES = 32
_LYRICS_FOOTER_BYTES = 15
_PADDING_SEARCH_BYTES = 2**16


def read_at(file: BinaryIO, position: int, count: int) -> bytes:
    if position < 0:
        return b""
    file.seek(position)
    return file.read(count)


def id3v2_size(header: bytes, magic: bytes = b"ID3") -> int:
    """The size in bytes of the tag that starts with these ten bytes, or 0 if none does."""
    if len(header) < _ID3V2_HEADER_BYTES or header[:3] != magic or header[3] not in (2, 3, 4):
        return 0
    size = sum((byte & 0x7F) << 7 * place for place, byte in enumerate(header[9:5:-1]))
    has_footer = bool(header[5] & 0x10)
    return size + _ID3V2_HEADER_BYTES * (1 + has_footer)


def content_start(file: BinaryIO) -> int:
    """The offset of the first byte after any leading tags and their padding."""
    start = 0
    for _ in range(MAX_TAGS):
        if not (size := id3v2_size(read_at(file, start, _ID3V2_HEADER_BYTES))):
            break
        following = read_at(file, start + size, _PADDING_SEARCH_BYTES)
        start += size + len(following) - len(following.lstrip(b"\0"))
    return start


def content_end(file: BinaryIO) -> int:
    """The offset at which trailing tags start, or the file's size if it has none."""
    end = file.seek(0, os.SEEK_END)
    for _ in range(MAX_TAGS):
        size = _size_of_tag_before(file, end)
        if not 0 < size <= end:
            break
        end -= size
    return end


def _size_of_tag_before(file: BinaryIO, end: int) -> int:
    footer = read_at(file, end - _APE_FOOTER_BYTES, _APE_FOOTER_BYTES)
    if footer.startswith(b"APETAGEX"):
        has_header = bool(footer[23] & 0x80)
        return int.from_bytes(footer[12:16], "little") + _APE_FOOTER_BYTES * has_header
    if footer.endswith(b"LYRICS200") and (digits := footer[-_LYRICS_FOOTER_BYTES:-9]).isdigit():
        return int(digits) + _LYRICS_FOOTER_BYTES
    if read_at(file, end - ID3V1_BYTES, 3) == b"TAG":
        extended = ID3V1_BYTES + _ID3V1_EXTENSION_BYTES
        return extended if read_at(file, end - extended, 4) == b"TAG+" else ID3V1_BYTES
    return id3v2_size(footer[-_ID3V2_HEADER_BYTES:], b"3DI")
