"""Reads the metadata chunks of WAV (bext, iXML, cue, INFO, GUANO), AIFF and CAF files."""

import math
import struct
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

from earmark.io.audio.metadata import Mark, Metadata, merged, moment, tidy_notes
from earmark.io.audio.recorder_text import (
    decode,
    parse_comment,
    parse_description,
    parse_guano,
    parse_ixml,
)
from earmark.io.audio.wav_reader import EXTENSIBLE_TAG

MAX_CHUNK_BYTES = 2**21
METADATA_CHUNKS = (
    b"fmt ",
    b"bext",
    b"iXML",
    b"guan",
    b"LIST",
    b"cue ",
    b"r64m",
    b"MARK",
    b"mark",
    b"strg",
)

# Description, originator, its reference, date, time and time reference (EBU Tech 3285).
_BEXT = struct.Struct("<256s32s32s10s8sQ256x")
# Identifier, position in the playlist, chunk, and offset in frames.
_CUE_POINT = struct.Struct("<II4s8xI")
# Flags, frame and label of RF64's marker (EBU Tech 3306).
_RF64_MARKER = struct.Struct("<IQ16x256s36x")
_CAF_MARKER = struct.Struct(">4xdI12x")
_CAF_STRING = struct.Struct(">IQ")
_INFO_NAMES = {
    b"INAM": "title",
    b"IART": "artist",
    b"ICMT": "comment",
    b"ICRD": "date",
    b"ISBJ": "subject",
    b"IKEY": "keywords",
    b"IENG": "engineer",
    b"ITCH": "technician",
    b"ISRC": "source",
    b"IARL": "archival location",
    b"ICOP": "copyright",
}

Bodies = list[tuple[bytes, bytes]]  # the name and body of each chunk


def parse_chunks(chunks: Bodies, rate: int) -> Metadata:
    """A chunk that is cut short gives what it holds. Where chunks disagree, `bext` wins."""
    first = dict(reversed(chunks))
    lists = [(body[:4], body[4:]) for name, body in chunks if name == b"LIST"]
    info, labels = (
        [each for kind, body in lists if kind == wanted for each in subchunks(body)]
        for wanted in (b"INFO", b"adtl")
    )
    parsers: dict[bytes, Callable[[bytes], Metadata]] = {
        b"bext": _bext,
        b"iXML": lambda body: parse_ixml(decode(body), rate),
        b"guan": lambda body: parse_guano(decode(body)),
        b"fmt ": _channel_mask,
        b"cue ": lambda body: _marks(_cue_points(body, labels)),
        b"r64m": lambda body: _marks(_rf64_markers(body)),
        b"MARK": lambda body: _marks(_aiff_markers(body)),
        b"mark": lambda body: _marks(_caf_markers(body, first.get(b"strg", b""))),
    }
    found = merged(parse(first[name]) for name, parse in parsers.items() if name in first)
    return merged([found, parse_description(found.description), _info(info)])


def subchunks(body: bytes) -> Iterator[tuple[bytes, bytes]]:
    """The little-endian chunks that lie end to end in `body`."""
    position = 0
    while position + 8 <= len(body):
        name, size = struct.unpack_from("<4sI", body, position)
        yield name, body[position + 8 : position + 8 + size]
        position += 8 + size
        if size % 2 and not body[position : position + 1].isalpha():
            position += 1


def _bext(body: bytes) -> Metadata:
    *texts, time_reference = _BEXT.unpack_from(body.ljust(_BEXT.size, b"\0"))
    description, originator, reference, date, time = map(decode, texts)
    history = decode(body[_BEXT.size :])
    return replace(
        moment(f"{date} {time}"),
        time_reference=time_reference,
        description=description,
        originator=originator,
        originator_reference=reference,
        coding_history=history and f"{history}\r\n",
    )


def _info(chunks: Bodies) -> Metadata:
    notes = tidy_notes((_INFO_NAMES.get(name, ""), decode(body)) for name, body in chunks)
    comment, date = parse_comment(notes.get("comment", "")), moment(notes.get("date", ""))
    return merged([comment, date, Metadata(notes=notes)])


def _channel_mask(body: bytes) -> Metadata:
    is_extensible = int.from_bytes(body[:2], "little") == EXTENSIBLE_TAG
    mask = int.from_bytes(body[20:24], "little") if is_extensible else 0
    return Metadata(channel_mask=mask or None)


def _marks(marks: Iterable[Mark]) -> Metadata:
    return Metadata(marks=tuple(marks))


def _records(record: struct.Struct, body: bytes, most: int | None = None) -> list[tuple[Any, ...]]:
    whole = len(body) - len(body) % record.size
    return list(record.iter_unpack(body[:whole]))[:most]


def _cue_points(body: bytes, labels: Bodies) -> Iterator[Mark]:
    texts: dict[int, dict[bytes, str]] = {}
    lengths = {}
    for name, label in labels:
        cue = int.from_bytes(label[:4], "little")
        if name == b"ltxt":
            lengths[cue] = int.from_bytes(label[4:8], "little")
        if name in (b"labl", b"note", b"ltxt"):
            texts.setdefault(cue, {})[name] = decode(label[20 if name == b"ltxt" else 4 :])
    stated = int.from_bytes(body[:4], "little")
    for cue, position, chunk, offset in _records(_CUE_POINT, body[4:], stated):
        # Recorders reserve a table of empty entries, and some fill in only the position.
        if offset or position or cue in texts or chunk == b"data":
            words = (text for _, text in sorted(texts.get(cue, {}).items()) if text)
            yield Mark(offset or position, ": ".join(dict.fromkeys(words)), lengths.get(cue, 0))


def _rf64_markers(body: bytes) -> Iterator[Mark]:
    for flags, frame, label in _records(_RF64_MARKER, body):
        if flags & 1:
            yield Mark(frame, decode(label))


def _aiff_markers(body: bytes) -> Iterator[Mark]:
    position = 2
    for _ in range(int.from_bytes(body[:2], "big")):
        if position + 7 > len(body):
            return
        frame, length = struct.unpack_from(">2xIB", body, position)
        yield Mark(frame, decode(body[position + 7 : position + 7 + length]))
        position += 7 + length + (length + 1) % 2


def _caf_markers(body: bytes, strings: bytes) -> Iterator[Mark]:
    starts = dict(_records(_CAF_STRING, strings[4:], count := int.from_bytes(strings[:4], "big")))
    texts = strings[4 + count * _CAF_STRING.size :]
    for frame, name in _records(_CAF_MARKER, body[8:], int.from_bytes(body[4:8], "big")):
        if math.isfinite(frame):
            start = starts.get(name, len(texts))
            yield Mark(round(frame), decode(texts[start : start + 256]))
