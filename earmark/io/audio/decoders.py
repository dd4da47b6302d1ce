"""The decoders of WAV and of libsndfile's formats. Each reading opens the file for itself."""

import re
from collections.abc import Callable, Generator
from pathlib import Path
from typing import Protocol

import numpy as np
import soundfile

from earmark.io.audio.samples import ARRAY_TYPES, Samples, unpack
from earmark.io.audio.wav_reader import WavLayout, read_layout
from earmark.wording import clock

LARGEST_OGG_PAGE_BYTES = 65307

Warn = Callable[[str], None]
Chunks = Generator[Samples, None, None]


class Decoder(Protocol):
    rate: int
    channels: int
    frames: int
    sample_format: str

    def chunks(self, start: int, frames: int) -> Chunks:
        """Samples from `start` to the end, in pieces of `frames` where that is convenient."""


def ends_early(found: float, promised: float) -> str:
    decimals = 0 if promised - found >= 1 else 3
    return (
        f"ends at {clock(found, decimals)} but its header promises {clock(promised, decimals)}. "
        "Read what is there."
    )


class WavDecoder:
    """Plain samples in WAV or RF64, read to their real end even if the file has grown."""

    def __init__(self, path: Path, layout: WavLayout, warn: Warn) -> None:
        self._path = path
        self.rate, self.channels = layout.rate, layout.channels
        self.frames, self.sample_format = layout.frames, layout.sample_format
        if layout.promised is None or layout.promised < layout.frames:
            promise = "nothing" if layout.promised is None else clock(layout.promised / self.rate)
            warn(
                f"holds {clock(self.frames / self.rate)} of audio but its header promises "
                f"{promise}: it was not closed properly, or outgrew WAV. Read all of it."
            )
        elif layout.promised > layout.frames:
            warn(ends_early(self.frames / self.rate, layout.promised / self.rate))

    def chunks(self, start: int, frames: int) -> Chunks:
        layout = read_layout(self._path)
        if layout is None:
            raise OSError("it was replaced")
        self.frames = layout.frames
        with self._path.open("rb") as file:
            file.seek(layout.offset + start * layout.frame_bytes)
            for first in range(start, layout.frames, frames):
                wanted = min(frames, layout.frames - first) * layout.frame_bytes
                raw = file.read(wanted)
                if len(raw) < wanted:
                    raise OSError("it was cut short while being read")
                yield unpack(raw, self.sample_format, self.channels)


class _ForwardSoundFile(soundfile.SoundFile):
    """soundfile seeks after each read of a seekable file, which disturbs a lossy decoder."""

    def seekable(self) -> bool:
        return False


class SndfileDecoder:
    """AIFF, Ogg and the other formats of libsndfile."""

    _SAMPLE_FORMATS = (
        (("_S8", "_U8"), "u8"),
        (("_16", "LAW", "ADPCM"), "s16"),
        (("_20", "_24"), "s24"),
        (("_32",), "s32"),
        (("DOUBLE",), "f64"),
    )

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        with path.open("rb") as file, _ForwardSoundFile(file.fileno(), closefd=False) as sound:
            self.rate, self.channels, self.frames = sound.samplerate, sound.channels, sound.frames
            self.sample_format = next(
                (name for ends, name in self._SAMPLE_FORMATS if sound.subtype.endswith(ends)), "f32"
            )
            if re.search(r"(?m)^ *(FORM|SSND|riff) : \d+ \(should be", sound.extra_info):
                warn(
                    f"is not the size that its header says. Read {clock(self.frames / self.rate)}."
                )

    def chunks(self, start: int, frames: int) -> Chunks:
        if start >= self.frames:
            return
        array_type = np.dtype(ARRAY_TYPES[self.sample_format]).name
        with (
            self._path.open("rb") as file,
            _ForwardSoundFile(file.fileno(), closefd=False) as sound,
        ):
            position = sound.seek(start) if start else 0
            while len(samples := sound.read(frames, array_type, always_2d=True)):
                position += len(samples)
                yield samples
        if position < self.frames:
            self._warn(ends_early(position / self.rate, self.frames / self.rate))


def is_chained_ogg(path: Path) -> bool:
    """Whether an Ogg file ends in another stream than its first, where libsndfile would stop."""
    with path.open("rb") as file:
        first = file.read(18)
        file.seek(max(0, path.stat().st_size - LARGEST_OGG_PAGE_BYTES))
        tail = file.read()
    last = tail[tail.rfind(b"OggS\0") :]
    serial = slice(14, 18)
    return last[serial] != first[serial]
