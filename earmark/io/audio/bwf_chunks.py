"""The metadata chunks of the Broadcast WAV files that Earmark writes (EBU Tech 3285)."""

import struct
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime
from typing import NamedTuple

from anyascii import anyascii

from earmark import __version__
from earmark.io.audio.pcm import PcmFormat

ORIGINATOR = f"Earmark {__version__}"
BEXT_VERSION = 2
# Description, originator, its reference, date, time, time reference, version and an empty UMID.
BEXT_FIELDS = struct.Struct("<256s32s32s10s8sQH64x")
_BEXT_RESERVED_BYTES = 180
_NOT_MEASURED = 0x7FFF
_MAX_LOUDNESS_DB = 99.99
_CUE_POINT = struct.Struct("<II4sIII")
_MAX_CUE_FRAME = 2**32 - 1
_ID3_UTF8 = b"\3"


class BextLoudness(NamedTuple):
    """The fields that `bext` version 2 added, in its order. None is "not measured"."""

    integrated: float | None = None  # LUFS
    range: float | None = None  # LU
    true_peak: float | None = None  # dBTP
    max_momentary: float | None = None  # LUFS
    max_short_term: float | None = None  # LUFS

    def pack(self) -> bytes:
        return struct.pack("<5h", *map(_hundredths, self))


@dataclass(frozen=True, slots=True)
class Bext:
    """What a file says of itself. `started` is a local time, as far as it is known."""

    description: str
    started: datetime | date | None
    source: str = ""  # for the coding history
    time_reference: int | None = None  # frames since midnight; by default, those of `started`
    reference: str = ""  # the originator's own identifier, of up to 32 characters
    earlier_history: str = ""
    title: str = ""
    marks: tuple[tuple[int, str], ...] = ()  # frame and text

    def chunks(self, pcm: PcmFormat, loudness: BextLoudness) -> bytes:
        return self._bext(pcm, loudness) + self._info() + self._id3() + _cues(self.marks)

    def _bext(self, pcm: PcmFormat, loudness: BextLoudness) -> bytes:
        fields = BEXT_FIELDS.pack(
            _ascii(self.description),
            _ascii(ORIGINATOR),
            _ascii(self.reference),
            self.started.isoformat()[:10].encode() if self.started else b"",
            f"{self.started:%H:%M:%S}".encode() if isinstance(self.started, datetime) else b"",
            self._time_reference(pcm.rate),
            BEXT_VERSION,
        )
        rows = [*self.earlier_history.splitlines(), self._history_row(pcm)]
        history = b"".join(_ascii(row) + b"\r\n" for row in rows if row.strip())
        body = fields + loudness.pack() + bytes(_BEXT_RESERVED_BYTES) + history
        return chunk(b"bext", body + bytes(len(body) % 2))

    def _time_reference(self, rate: int) -> int:
        if self.time_reference is not None or not isinstance(self.started, datetime):
            return (self.time_reference or 0) % 2**64
        midnight = self.started.replace(hour=0, minute=0, second=0, microsecond=0)
        return round((self.started - midnight).total_seconds() * rate)

    def _history_row(self, pcm: PcmFormat) -> str:
        """One row of EBU R 98, in which a comma ends a field."""
        mode = {1: "mono", 2: "stereo"}.get(pcm.channels, "multitrack")
        source = " ".join(anyascii(self.source).replace(",", " ").split())
        text = "; ".join(filter(None, [ORIGINATOR, source]))
        return f"A=PCM,F={pcm.rate},W={pcm.bits},M={mode},T={text}"

    def _info(self) -> bytes:
        """The tags that FFmpeg and libsndfile read, as UTF-8.

        MediaInfo takes them for Latin-1. It lets the ID3 tag that follows replace the comment but
        not the title, so the title here is ASCII.
        """
        texts = {b"INAM": _ascii(self.title), b"ICMT": _utf8(self.description)}
        tags = b"".join(chunk(name, text + b"\0") for name, text in texts.items() if text)
        return chunk(b"LIST", b"INFO" + tags) if tags else b""

    def _id3(self) -> bytes:
        """An ID3v2.4 tag, which alone among these chunks declares its encoding."""
        bodies = {
            b"TIT2": self.title and _ID3_UTF8 + _utf8(self.title),
            b"COMM": self.description and _ID3_UTF8 + b"und\0" + _utf8(self.description),
        }
        frames = b"".join(
            name + _synchsafe(len(body)) + bytes(2) + body for name, body in bodies.items() if body
        )
        frames += bytes(len(frames) % 2)
        return chunk(b"id3 ", b"ID3\4\0\0" + _synchsafe(len(frames)) + frames) if frames else b""


def chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body + bytes(len(body) % 2)


def md5_chunk(digest: bytes | None) -> bytes:
    """The MD5 of the samples, last byte first as BWF MetaEdit stores it, or else room for it."""
    return chunk(b"MD5 ", digest[::-1]) if digest else chunk(b"JUNK", bytes(16))


def _cues(marks: Iterable[tuple[int, str]]) -> bytes:
    kept = dict(enumerate((mark for mark in marks if mark[0] <= _MAX_CUE_FRAME), 1))
    if not kept:
        return b""
    points, labels = struct.pack("<I", len(kept)), b"adtl"
    for number, (frame, text) in kept.items():
        points += _CUE_POINT.pack(number, frame, b"data", 0, 0, frame)
        labels += chunk(b"labl", struct.pack("<I", number) + _utf8(text) + b"\0")
    return chunk(b"cue ", points) + chunk(b"LIST", labels)


def _hundredths(decibels: float | None) -> int:
    if decibels is None or not abs(decibels) <= _MAX_LOUDNESS_DB:
        return _NOT_MEASURED
    return round(decibels * 100)


def _synchsafe(size: int) -> bytes:
    return bytes(size >> shift & 0x7F for shift in (21, 14, 7, 0))


def _ascii(text: str) -> bytes:
    return anyascii(text).encode("ascii")


def _utf8(text: str) -> bytes:
    return text.encode(errors="replace")
