"""Finds the format and the place of the plain PCM samples in a WAV or RF64 file."""

import struct
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO

import numpy as np

from earmark.io.audio.chunks import (
    RIFF,
    SIZE_WRAP,
    Chunk,
    Container,
    damaged_header,
    read_container,
)
from earmark.io.audio.samples import SAMPLE_BYTES, Samples, unpack
from earmark.io.audio.tags import read_at

EXTENSIBLE_TAG = 0xFFFE
# How much of a file is examined to tell where 24 bits lie in 32.
PROBES, PROBE_BYTES = 64, 4096

_FORMAT = struct.Struct("<HHIIHH")
_SAMPLE_FORMATS = {
    (1, 1): "u8",
    (1, 2): "s16",
    (1, 3): "s24",
    (1, 4): "s32",
    (3, 4): "f32",
    (3, 8): "f64",
}
_DS64_OFFSET = 20


@dataclass(frozen=True, slots=True)
class WavLayout:
    """Where the samples lie. `promised` is the header's count of frames, and `frames` the truth.

    `shift` is set where 24 bits are stored in 32: it is how many bits below the top they lie.
    """

    rate: int
    channels: int
    sample_format: str
    offset: int
    frames: int
    promised: int | None
    shift: int | None = None

    @property
    def frame_bytes(self) -> int:
        return self.channels * SAMPLE_BYTES[self.sample_format if self.shift is None else "s32"]

    def decode(self, raw: bytes) -> Samples:
        if self.shift is None:
            return unpack(raw, self.sample_format, self.channels)
        return unpack(raw, "s32", self.channels) << self.shift


def read_layout(path: Path) -> WavLayout | None:
    """The layout of a WAV file of plain samples, or None for any other kind of file."""
    with path.open("rb") as file:
        container = read_container(file, path)
        return layout_of(container, file, path) if container else None


def layout_of(container: Container, file: BinaryIO, path: Path) -> WavLayout | None:
    chunk = container.find(b"fmt ")
    if container.dialect is not RIFF or chunk is None:
        return None
    if len(fields := chunk.read(file, 40)) < _FORMAT.size:
        raise damaged_header(path, RIFF)
    stated_tag, channels, rate, _, frame_bytes, bits = _FORMAT.unpack_from(fields)
    tag = int.from_bytes(fields[24:26], "little") if stated_tag == EXTENSIBLE_TAG else stated_tag
    width, shift, samples = (bits + 7) // 8, None, container.samples
    if (sample_format := _SAMPLE_FORMATS.get((tag, width))) is None or not channels:
        return None
    if sample_format == "s24" and frame_bytes == 4 * channels:
        if (shift := _shift_of_24_bits(file, samples)) is None:
            return None
    elif frame_bytes != channels * width:
        return None
    promised = None if container.declared is None else container.declared // frame_bytes
    frames = samples.size // frame_bytes
    return WavLayout(rate, channels, sample_format, samples.offset, frames, promised, shift)


def _shift_of_24_bits(file: BinaryIO, samples: Chunk) -> int | None:
    """The same header stands for arecord's low 24 bits, the standard's high 24, and for floats.

    Only the samples tell them apart. None means floats, which Cool Edit wrote and FFmpeg reads.
    """
    words = samples.size // 4
    starts = range(0, words, max(PROBE_BYTES // 4, words // PROBES))
    raw = b"".join(
        read_at(file, samples.offset + 4 * start, min(PROBE_BYTES, 4 * (words - start)))
        for start in starts
    )
    low, _, third, top = np.frombuffer(raw, np.uint8, len(raw) // 4 * 4).reshape(-1, 4).T
    if not top.any() or np.array_equal(top, (third >> 7) * 0xFF):
        return 8
    return None if low.any() else 0


def repair_sizes(path: Path, layout: WavLayout) -> None:
    """Make the header of a recording that Earmark never closed count all of its samples."""
    data_bytes = layout.frames * layout.frame_bytes
    riff_bytes = layout.offset - RIFF.header_bytes + data_bytes
    with path.open("r+b") as file:
        if file.read(4) == b"RF64":
            file.seek(_DS64_OFFSET)
            file.write(struct.pack("<QQQ", riff_bytes, data_bytes, layout.frames))
        elif riff_bytes < SIZE_WRAP:
            for position, size in ((4, riff_bytes), (layout.offset - 4, data_bytes)):
                file.seek(position)
                file.write(struct.pack("<I", size))
