"""Writes Broadcast WAV (EBU Tech 3285) that becomes RF64 (EBU Tech 3306) when it passes 4 GiB."""

import hashlib
import os
import struct
import threading
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from earmark import __version__
from earmark.io.audio.pcm import PcmFormat

LARGEST_RIFF_BYTES = 0xFFFFFFFE
_SEE_DS64 = 0xFFFFFFFF
_DS64 = struct.Struct("<QQQI")
# Description, originator, its reference, date, time, time reference, version, UMID and reserve.
_BEXT = struct.Struct("<256s32s32s10s8sQH254x")
_DESCRIPTION_BYTES = 256
_INTEGER_TAG, _FLOAT_TAG = 1, 3


@dataclass(frozen=True, slots=True)
class Bext:
    """What a file says of itself. `started` is the local time of its first sample."""

    description: str
    started: datetime
    source: str = ""

    def pack(self, pcm: PcmFormat) -> bytes:
        midnight = self.started.replace(hour=0, minute=0, second=0, microsecond=0)
        whole_letters = self.description.encode(errors="replace")[:_DESCRIPTION_BYTES]
        fields = _BEXT.pack(
            whole_letters.decode(errors="ignore").encode(),
            f"Earmark {__version__}".encode(),
            b"",
            f"{self.started:%Y-%m-%d}".encode(),
            f"{self.started:%H:%M:%S}".encode(),
            round((self.started - midnight).total_seconds() * pcm.rate),
            1,
        )
        history = self._coding_history(pcm).encode(errors="replace")
        return fields + history + bytes(len(history) % 2)

    def _coding_history(self, pcm: PcmFormat) -> str:
        """One row of EBU R 98, in which a comma ends a field."""
        mode = {1: "mono", 2: "stereo"}.get(pcm.channels, "multitrack")
        source = " ".join(self.source.replace(",", " ").split())
        text = "; ".join(filter(None, [f"Earmark {__version__}", source]))
        return f"A=PCM,F={pcm.rate},W={pcm.bits},M={mode},T={text}\r\n"


class BwfWriter:
    """A new file whose header is brought up to date by every write, so that it is always valid."""

    def __init__(self, path: Path, pcm: PcmFormat, bext: Bext) -> None:
        self.frames = 0
        self._is_float = pcm.is_float
        self._frame_bytes = pcm.frame_bytes
        self._format = _format_chunk(pcm)
        self._bext = _chunk(b"bext", bext.pack(pcm))
        self._digest = hashlib.sha256()
        self._closing = threading.Lock()
        self._file = path.open("xb", buffering=0)
        header = self._header()
        self._data_start = len(header)
        try:
            self._put(0, header)
        except OSError:
            self._file.close()
            path.unlink()
            raise

    @property
    def checksum(self) -> str:
        """Of the samples alone, so that editing the metadata does not disturb it."""
        return f"sha256:{self._digest.hexdigest()}"

    def write(self, data: bytes) -> None:
        """Append whole frames. After an OSError, `close` keeps those that there was room for."""
        start = self._data_end
        try:
            self._put(start, data)
        finally:
            frames = (self._file.tell() - start) // self._frame_bytes
            self._digest.update(data[: frames * self._frame_bytes])
            self.frames += frames
        self._put(0, self._header())

    def sync(self) -> None:
        """Guard what is written against a power cut. Slow, so another thread may call it."""
        with self._closing:
            if not self._file.closed:
                os.fsync(self._file.fileno())

    def close(self) -> None:
        with self._closing, self._file:
            self._file.truncate(self._data_end)
            self._put(0, self._header())
            if self._data_end % 2:
                self._put(self._data_end, b"\0")
                self._put(0, self._header(padding=1))
            os.fsync(self._file.fileno())

    @property
    def _data_end(self) -> int:
        return self._data_start + self.frames * self._frame_bytes

    def _put(self, position: int, data: bytes) -> None:
        self._file.seek(position)
        rest = memoryview(data)
        while rest:
            rest = rest[self._file.write(rest) :]

    def _header(self, padding: int = 0) -> bytes:
        data_bytes = self.frames * self._frame_bytes
        fact = _fact_chunk(self.frames) if self._is_float else b""
        chunks = self._format + fact + self._bext
        reserve = _chunk(b"JUNK", bytes(_DS64.size))
        riff_bytes = len(b"WAVE" + reserve + chunks + b"data") + 4 + data_bytes + padding
        form = b"RIFF"
        if riff_bytes > LARGEST_RIFF_BYTES:
            reserve = _chunk(b"ds64", _DS64.pack(riff_bytes, data_bytes, self.frames, 0))
            form, riff_bytes, data_bytes = b"RF64", _SEE_DS64, _SEE_DS64
        opening = struct.pack("<4sI4s", form, riff_bytes, b"WAVE")
        return opening + reserve + chunks + struct.pack("<4sI", b"data", data_bytes)


def _format_chunk(pcm: PcmFormat) -> bytes:
    tag = _FLOAT_TAG if pcm.is_float else _INTEGER_TAG
    fields = struct.pack(
        "<HHIIHH",
        tag,
        pcm.channels,
        pcm.rate,
        pcm.rate * pcm.frame_bytes,
        pcm.frame_bytes,
        pcm.bits,
    )
    return _chunk(b"fmt ", fields + bytes(2) if pcm.is_float else fields)


def _fact_chunk(frames: int) -> bytes:
    return _chunk(b"fact", struct.pack("<I", min(frames, _SEE_DS64)))


def _chunk(name: bytes, body: bytes) -> bytes:
    return struct.pack("<4sI", name, len(body)) + body
