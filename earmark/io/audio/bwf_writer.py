"""Writes Broadcast WAV (EBU Tech 3285) that becomes RF64 (EBU Tech 3306) when it passes 4 GiB."""

import hashlib
import re
import struct
import threading
from pathlib import Path

from earmark.io import atomic
from earmark.io.audio.bwf_chunks import BEXT_FIELDS, Bext, BextLoudness, chunk, md5_chunk
from earmark.io.audio.checksum import READ_BYTES
from earmark.io.audio.pcm import PcmFormat
from earmark.io.audio.wav_reader import read_layout

LARGEST_RIFF_BYTES = 0xFFFFFFFE
_SEE_DS64 = 0xFFFFFFFF
_DS64 = struct.Struct("<QQQI")
_INTEGER_TAG, _FLOAT_TAG, _EXTENSIBLE_TAG = 1, 3, 0xFFFE
_SUBFORMAT_SUFFIX = bytes.fromhex("0000 0000 1000 8000 00aa00389b71")
# Matches where the fields of a `bext` chunk begin, if Earmark wrote it as version 2.
_OWN_BEXT = re.compile(rb"(?s)bext.{4}(?=.{256}Earmark .{82}\x02\x00)")


class BwfWriter:
    """A new file whose header is brought up to date by every write, so that it is always valid.

    All metadata comes before the samples, so closing needs no room on a disk that is full.
    """

    def __init__(self, path: Path, pcm: PcmFormat, bext: Bext, channel_mask: int = 0) -> None:
        self.frames = 0
        self.loudness = BextLoudness()  # written by `close`
        self._pcm, self._bext = pcm, bext
        self._frame_bytes = pcm.frame_bytes
        self._format = _format_chunk(pcm, channel_mask)
        self._metadata = bext.chunks(pcm, self.loudness) + md5_chunk(None)
        self._sha256, self._md5 = hashlib.sha256(), hashlib.md5(usedforsecurity=False)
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
        return f"sha256:{self._sha256.hexdigest()}"

    def write(self, data: bytes) -> None:
        """Append whole frames. After an OSError, `close` keeps those that there was room for."""
        start = self._data_end
        try:
            self._put(start, data)
        finally:
            frames = (self._file.tell() - start) // self._frame_bytes
            for digest in (self._sha256, self._md5):
                digest.update(data[: frames * self._frame_bytes])
            self.frames += frames
        self._put(0, self._header())

    def sync(self) -> None:
        """Guard what is written against a power cut. Slow, so another thread may call it."""
        with self._closing:
            if not self._file.closed:
                atomic.sync(self._file)

    def close(self) -> None:
        with self._closing, self._file:
            self._file.truncate(self._data_end)
            described = self._bext.chunks(self._pcm, self.loudness)
            self._metadata = described + md5_chunk(self._md5.digest())
            self._put(0, self._header())
            if self._data_end % 2:
                self._put(self._data_end, b"\0")
                self._put(0, self._header(padding=1))
            atomic.sync(self._file)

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
        fact = _fact_chunk(self.frames) if self._pcm.is_float else b""
        chunks = self._format + fact + self._metadata
        reserve = chunk(b"JUNK", bytes(_DS64.size))
        riff_bytes = len(b"WAVE" + reserve + chunks + b"data") + 4 + data_bytes + padding
        form = b"RIFF"
        if riff_bytes > LARGEST_RIFF_BYTES:
            reserve = chunk(b"ds64", _DS64.pack(riff_bytes, data_bytes, self.frames, 0))
            form, riff_bytes, data_bytes = b"RF64", _SEE_DS64, _SEE_DS64
        opening = struct.pack("<4sI4s", form, riff_bytes, b"WAVE")
        return opening + reserve + chunks + struct.pack("<4sI", b"data", data_bytes)


def complete_header(path: Path, loudness: BextLoudness) -> None:
    """Fill in what a recording's header still lacks: its loudness, and after a crash its MD5.

    Only fields that `BwfWriter` left blank are written, so any other file stays as it is.
    """
    if (layout := read_layout(path)) is None:
        return
    with path.open("r+b") as file:
        header = file.read(layout.offset)
        if (bext := _OWN_BEXT.search(header)) is None:
            return
        if header.startswith(BextLoudness().pack(), position := bext.end() + BEXT_FIELDS.size):
            file.seek(position)
            file.write(loudness.pack())
        if (position := header.rfind(md5_chunk(None) + b"data")) >= 0:
            digest, size = hashlib.md5(usedforsecurity=False), layout.frames * layout.frame_bytes
            file.seek(layout.offset)
            for done in range(0, size, READ_BYTES):
                digest.update(file.read(min(READ_BYTES, size - done)))
            file.seek(position)
            file.write(md5_chunk(digest.digest()))


def _format_chunk(pcm: PcmFormat, channel_mask: int) -> bytes:
    """The plain form, which more programs read, unless there are loudspeakers to name."""
    extensible = channel_mask and pcm.channels > 2
    tag = _FLOAT_TAG if pcm.is_float else _INTEGER_TAG
    fields = struct.pack(
        "<HHIIHH",
        _EXTENSIBLE_TAG if extensible else tag,
        pcm.channels,
        pcm.rate,
        pcm.rate * pcm.frame_bytes,
        pcm.frame_bytes,
        pcm.bits,
    )
    if extensible:
        fields += struct.pack("<HHIH14s", 22, pcm.bits, channel_mask, tag, _SUBFORMAT_SUFFIX)
    elif pcm.is_float:
        fields += bytes(2)
    return chunk(b"fmt ", fields)


def _fact_chunk(frames: int) -> bytes:
    return chunk(b"fact", struct.pack("<I", min(frames, _SEE_DS64)))
