"""The decoders of WAV and of libsndfile's formats. Each reading opens the file for itself."""

from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Protocol

import numpy as np
import soundfile

from earmark.errors import EarmarkError
from earmark.io.audio.metadata import Metadata, from_tags
from earmark.io.audio.samples import ARRAY_TYPES, Samples
from earmark.io.audio.splice import Splice, SplicedFile
from earmark.io.audio.wav_reader import WavLayout, read_layout
from earmark.wording import clock, count

Warn = Callable[[str], None]
Blocks = Generator[Samples, None, None]


class NoSoundTrackError(EarmarkError):
    """The file is sound, but holds only pictures or text."""


class Decoder(Protocol):
    rate: int
    channels: int
    frames: int
    sample_format: str

    def blocks(self, start: int, frames: int) -> Blocks:
        """Samples from `start` to the end, in pieces of `frames` where that is convenient."""

    def metadata(self) -> Metadata:
        """What the decoder itself knows of the recording."""


def wrong_length(found: float, promised: float | None) -> str:
    """The warning for a file whose header gives another length in seconds, or none."""
    if promised is None or promised < found:
        promise = "nothing" if promised is None else clock(promised)
        return (
            f"holds {clock(found)} of audio but its header promises {promise}: "
            "it was not closed properly, or outgrew its format. Read all of it."
        )
    decimals = 0 if promised - found >= 1 else 3
    return (
        f"ends at {clock(found, decimals)} but its header promises {clock(promised, decimals)}. "
        "Read what is there."
    )


def no_such_track(path: Path, track: int, tracks: int) -> EarmarkError:
    return EarmarkError(
        f"{path} has {count(tracks, 'sound track')}, so there is no track {track}. "
        "To pick one channel of a track, use --channel."
    )


def in_blocks(pieces: Iterable[Samples], frames: int) -> Iterator[Samples]:
    """Regroup arrays of any length into contiguous blocks of `frames`, and a last shorter one."""
    held: list[Samples] = []
    length = 0
    for piece in pieces:
        held.append(piece)
        length += len(piece)
        if length >= frames:
            joined = np.ascontiguousarray(np.concatenate(held) if len(held) > 1 else piece)
            length %= frames
            whole = len(joined) - length
            yield from (joined[first : first + frames] for first in range(0, whole, frames))
            held = [joined[whole:]] if length else []
    if length:
        yield np.ascontiguousarray(np.concatenate(held))


class WavDecoder:
    """Plain samples in WAV or RF64, read to their real end even if the file has grown."""

    def __init__(self, path: Path, layout: WavLayout, warn: Warn) -> None:
        self._path = path
        self.rate, self.channels = layout.rate, layout.channels
        self.frames, self.sample_format = layout.frames, layout.sample_format
        if layout.promised != layout.frames:
            promised = None if layout.promised is None else layout.promised / self.rate
            warn(wrong_length(self.frames / self.rate, promised))

    def blocks(self, start: int, frames: int) -> Blocks:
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
                yield layout.decode(raw)

    def metadata(self) -> Metadata:
        return Metadata()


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

    def __init__(self, path: Path, splices: Sequence[Splice], warn: Warn) -> None:
        self._path, self._splices, self._warn = path, splices, warn
        with self._open() as sound:
            self.rate, self.channels, self.frames = sound.samplerate, sound.channels, sound.frames
            self.sample_format = next(
                (name for ends, name in self._SAMPLE_FORMATS if sound.subtype.endswith(ends)), "f32"
            )
            self._tags = sound.copy_metadata()

    def blocks(self, start: int, frames: int) -> Blocks:
        if start >= self.frames:
            return
        array_type = np.dtype(ARRAY_TYPES[self.sample_format]).name
        with self._open() as sound:
            position = sound.seek(start) if start else 0
            while len(samples := sound.read(frames, array_type, always_2d=True)):
                position += len(samples)
                yield samples
        if position < self.frames:
            self._warn(wrong_length(position / self.rate, self.frames / self.rate))

    def metadata(self) -> Metadata:
        return from_tags(self._tags)

    @contextmanager
    def _open(self) -> Iterator[soundfile.SoundFile]:
        with self._path.open("rb") as file:
            source = SplicedFile(file, self._splices) if self._splices else file.fileno()
            with _ForwardSoundFile(source, closefd=False) as sound:
                yield sound
