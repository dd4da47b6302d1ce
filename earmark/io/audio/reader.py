"""Audio files, recognised by content and read in blocks."""

from collections.abc import Generator, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Self

import numpy as np
import soundfile

from earmark.errors import EarmarkError
from earmark.io.audio.decoders import Chunks, Decoder, SndfileDecoder, WavDecoder, is_chained_ogg
from earmark.io.audio.pcm import check_limits
from earmark.io.audio.samples import ARRAY_TYPES, Samples, as_float
from earmark.io.audio.wav_reader import read_layout

_SUFFIXES = (
    ".3gp .aac .ac3 .aif .aifc .aiff .amr .ape .asf .au .avi .bwf .caf .flac .m4a .m4b .m4v .mka "
    ".mkv .mov .mp2 .mp3 .mp4 .mpeg .mpg .mts .mxf .oga .ogg .ogv .opus .rf64 .snd .w64 .wav "
    ".wave .webm .wma .wmv .wv"
)
AUDIO_SUFFIXES = frozenset(_SUFFIXES.split())
# The first bytes of what libsndfile reads best. It damages MP3, and gives up on a flawed FLAC.
_SNDFILE_MAGIC = (b"FORM", b"OggS", b"RIFX", b"riff", b"caff", b".snd", b"NIST")


class AudioFile:
    """A file's samples as (frames, channels) of int16, int32 or float32.

    `frames` is only an estimate for a compressed file, and `warnings` can grow as it is read.
    """

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self.warnings: list[str] = []
        self._readings = ExitStack()
        with self._explained():
            self._decoder = self._choose_decoder()
        self.rate, self.channels = self._decoder.rate, self._decoder.channels
        self.sample_format = self._decoder.sample_format

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._readings.close()

    @property
    def frames(self) -> int:
        return self._decoder.frames

    @property
    def duration(self) -> float:
        return self.frames / self.rate

    def blocks(self, frames: int, *, exact: bool = False) -> Iterator[Samples]:
        """The whole file in blocks of `frames`. With `exact`, 64-bit floats stay so."""
        return self._readings.enter_context(closing(self._blocks(0, frames, exact)))

    def read(self, start: int, count: int) -> Samples:
        """Up to `count` frames from frame `start`. Several threads may read at once."""
        nothing = np.empty((0, self.channels), ARRAY_TYPES[self.sample_format])
        with closing(self._blocks(max(start, 0), max(count, 1), False)) as blocks:
            return next(blocks, nothing)[: max(count, 0)]

    def _blocks(self, start: int, frames: int, exact: bool) -> Chunks:
        narrow = self.sample_format == "f64" and not exact
        with self._explained(), closing(self._decoder.chunks(start, frames)) as chunks:
            for block in _in_blocks(chunks, frames):
                yield as_float(block) if narrow else block

    def _choose_decoder(self) -> Decoder:
        if not self.path.exists():
            raise EarmarkError(f"{self.path} does not exist.")
        if not self.path.is_file():
            kind = "a folder" if self.path.is_dir() else "a pipe or a device"
            raise EarmarkError(f"{self.path} is {kind}, not an audio file.")
        with self.path.open("rb") as file:
            magic = file.read(4)
        if not magic:
            raise EarmarkError(f"{self.path} is empty.")
        if layout := read_layout(self.path):
            check_limits(str(self.path), layout.rate, layout.channels)
            return WavDecoder(self.path, layout, self._warn)
        decoder = self._library_decoder(magic)
        check_limits(str(self.path), decoder.rate, decoder.channels)
        return decoder

    def _library_decoder(self, magic: bytes) -> Decoder:
        if magic in _SNDFILE_MAGIC and not (magic == b"OggS" and is_chained_ogg(self.path)):
            try:
                return SndfileDecoder(self.path, self._warn)
            except soundfile.SoundFileError:
                pass
        # Imported late, because loading FFmpeg takes longer than analysing a short file.
        from earmark.io.audio.ffmpeg import MediaDecoder

        return MediaDecoder(self.path, self._warn)

    def _warn(self, problem: str) -> None:
        if (warning := f"{self.path.name} {problem}") not in self.warnings:
            self.warnings.append(warning)

    @contextmanager
    def _explained(self) -> Generator[None, None, None]:
        try:
            yield
        except OSError as error:
            raise EarmarkError(f"cannot read {self.path}: {error.strerror or error}.") from error
        except soundfile.SoundFileError as error:
            raise EarmarkError(f"{self.path} is damaged: {error}") from error


def _in_blocks(chunks: Iterable[Samples], frames: int) -> Iterator[Samples]:
    """Regroup arrays of any length into contiguous blocks of `frames`, and a last shorter one."""
    held: list[Samples] = []
    count = 0
    for chunk in chunks:
        held.append(chunk)
        count += len(chunk)
        if count >= frames:
            joined = np.ascontiguousarray(np.concatenate(held) if len(held) > 1 else chunk)
            count %= frames
            whole = len(joined) - count
            yield from (joined[first : first + frames] for first in range(0, whole, frames))
            held = [joined[whole:]] if count else []
    if count:
        yield np.ascontiguousarray(np.concatenate(held))
