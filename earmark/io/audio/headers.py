"""Corrects, in a view of the file, the sizes in a header that does not match its samples."""

import os
import struct
from dataclasses import dataclass
from typing import BinaryIO

from earmark.io.audio.chunks import CAF, UNKNOWN_SIZES, WAVE64, Container, is_filler
from earmark.io.audio.splice import Splice
from earmark.io.audio.tags import content_end, read_at

_AU_HEADER = struct.Struct(">4sII")


@dataclass(frozen=True, slots=True)
class Correction:
    """The splices that make a file whole, and the bytes of samples that it has and promises."""

    splices: tuple[Splice, ...] = ()
    found: int = 0
    promised: int | None = 0


def correct_chunks(container: Container, file: BinaryIO) -> Correction:
    dialect, samples, declared = container.dialect, container.samples, container.declared
    # libsndfile takes whatever follows the samples of a Wave64 file for more of them.
    is_cut = dialect is WAVE64 and (container.find(b"fmt ") or samples).offset < samples.offset
    end = samples.end if is_cut else container.end
    splices = _without_tags(file, container.start, end)
    if declared == samples.size:
        return Correction(tuple(splices))

    def size_before(body: int, size: int) -> Splice:
        field = dialect.size_field
        largest = 2 ** (8 * field.size) - 1
        return Splice(body - field.size, body, field.pack(min(size + dialect.overhead, largest)))

    form = container.start + dialect.header_bytes
    if (sizes := container.find(b"ds64")) and sizes.size >= 24:
        fields = struct.pack("<QQQ", max(0, end - form), samples.size, 0)
        splices.append(Splice(sizes.offset, sizes.offset + len(fields), fields))
    else:
        splices.append(size_before(samples.offset, samples.size))
        if dialect is not CAF:
            splices.append(size_before(form, max(0, end - form)))
    # The count of frames in `fact` is as stale as the sizes, so the chunk is hidden.
    if fact := container.find(b"fact"):
        name = fact.offset - dialect.header_bytes
        splices.append(Splice(name, name + 4, b"junk"))
    promised = None if declared is None else declared - dialect.preamble
    return Correction(tuple(splices), samples.size - dialect.preamble, promised)


def correct_au(file: BinaryIO, start: int) -> Correction:
    """A Sun AU file is a short header, and samples to its end."""
    end = content_end(file)
    if len(header := read_at(file, start, _AU_HEADER.size)) < _AU_HEADER.size:
        return Correction()
    _, offset, declared = _AU_HEADER.unpack(header)
    splices, found = _without_tags(file, start, end), end - start - offset
    promised = None if declared in UNKNOWN_SIZES else declared
    if promised and promised < found and is_filler(file, start + offset + promised, end):
        found = promised
    if found != promised:
        splices.append(Splice(start + 8, start + 12, b"\xff" * 4))  # which means "unknown"
    return Correction(tuple(splices), found, promised)


def _without_tags(file: BinaryIO, start: int, end: int) -> list[Splice]:
    cuts = Splice(0, start), Splice(end, file.seek(0, os.SEEK_END))
    return [cut for cut in cuts if cut.start < cut.end]
