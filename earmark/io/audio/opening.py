"""Chooses the decoder for one file by its content, and reads what the file says of itself."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Literal

import soundfile

from earmark.errors import EarmarkError
from earmark.io.audio import flac
from earmark.io.audio.chunk_metadata import MAX_CHUNK_BYTES, METADATA_CHUNKS, parse_chunks
from earmark.io.audio.chunks import SIZE_WRAP, read_container
from earmark.io.audio.combined import SideBySide
from earmark.io.audio.decoders import (
    Blocks,
    Decoder,
    SndfileDecoder,
    Warn,
    WavDecoder,
    no_such_track,
    wrong_length,
)
from earmark.io.audio.headers import Correction, correct_au, correct_chunks
from earmark.io.audio.metadata import Metadata, merged
from earmark.io.audio.ogg import survey_ogg
from earmark.io.audio.pcm import check_limits
from earmark.io.audio.splice import Splice
from earmark.io.audio.tags import content_start, read_at
from earmark.io.audio.wav_reader import layout_of
from earmark.wording import clock

Track = int | Literal["all"]

MAX_METADATA_CHUNKS = 16
# The first bytes of what libsndfile reads best. It damages MP3, and gives up on a flawed FLAC.
_SNDFILE_MAGIC = (b"FORM", b"OggS", b"RIFX", b"riff", b"caff", b".snd", b"NIST", b" paf", b"fap ")


class FileDecoder:
    """The chosen sound tracks of one file. `warn` is given sentences that start with its name."""

    def __init__(
        self, path: Path, track: Track | None, video_clock: bool, warn: Callable[[str], None]
    ) -> None:
        _check_is_file(path)
        if not (track in (None, "all") or (isinstance(track, int) and track >= 1)):
            raise EarmarkError(f'there is no track {track!r}. Give a number from 1, or "all".')
        self._path, self._track, self._video_clock = path, track, video_clock
        self._warn: Warn = lambda problem: warn(f"{path.name} {problem}")
        self._decoder = decoder = self._choose()
        check_limits(str(path), decoder.rate, decoder.channels)
        self.rate, self.channels = decoder.rate, decoder.channels
        self.sample_format = decoder.sample_format
        self.frames = decoder.frames

    def blocks(self, start: int, frames: int) -> Blocks:
        for block in self._decoder.blocks(start, frames):
            self.frames = self._decoder.frames
            yield block
        self.frames = self._decoder.frames

    def metadata(self) -> Metadata:
        with self._path.open("rb") as file:
            if container := read_container(file, self._path):
                wanted = [chunk for chunk in container.chunks if chunk.name in METADATA_CHUNKS]
                bodies = [
                    (chunk.name, chunk.read(file, MAX_CHUNK_BYTES))
                    for chunk in wanted[:MAX_METADATA_CHUNKS]
                ]
            else:
                bodies = flac.foreign_chunks(file)
        return merged([parse_chunks(bodies, self.rate), self._decoder.metadata()])

    def _choose(self) -> Decoder:
        path = self._path
        with path.open("rb") as file:
            magic = read_at(file, start := content_start(file), 4)
            if container := read_container(file, path):
                if container.find(magic) or container.find(b"RIFF"):
                    kind = container.dialect.name
                    self._warn(f"has a second {kind} file appended to it. Read only the first.")
                if layout := layout_of(container, file, path):
                    check_limits(str(path), layout.rate, layout.channels)
                    return self._sole_track(WavDecoder(path, layout, self._warn))
                correction = correct_chunks(container, file)
            else:
                correction = correct_au(file, start) if magic == b".snd" else Correction()
        if magic == b"OggS":
            return self._ogg()
        decoder = self._sndfile(correction) if magic in _SNDFILE_MAGIC else None
        decoder = decoder or self._ffmpeg(correction)
        if correction.found != correction.promised and correction.found > 0:
            self._warn_of_length(decoder, correction, is_32_bit=magic in (b"FORM", b"RIFX"))
        return decoder

    def _warn_of_length(self, decoder: Decoder, correction: Correction, is_32_bit: bool) -> None:
        seconds, found, promised = (
            decoder.frames / decoder.rate,
            correction.found,
            correction.promised,
        )
        if is_32_bit and found >= SIZE_WRAP:
            self._warn(f"outgrew the 4 GiB of its format. Read only the first {clock(seconds)}.")
        else:
            self._warn(wrong_length(seconds, promised and round(seconds * promised / found, 2)))

    def _ogg(self) -> Decoder:
        survey = survey_ogg(self._path)
        # libsndfile stops at the end of the first stream, and closes up a gap.
        is_plain = survey.streams == 1 and not (survey.resumptions or survey.other_format)
        cut = survey.other_format
        view = Correction((Splice(cut, self._path.stat().st_size),) if cut else ())
        decoder = self._sndfile(view) if is_plain else None
        decoder = decoder or self._ffmpeg(view, survey.resumptions)
        length = clock(decoder.frames / decoder.rate)
        if cut:
            self._warn(f"has a file of another format appended. Read only the first {length}.")
        if not survey.is_closed:
            self._warn(f"was not closed properly, or was cut short. Read the {length} it holds.")
        return decoder

    def _sndfile(self, correction: Correction) -> Decoder | None:
        with suppress(soundfile.SoundFileError):
            decoder = SndfileDecoder(self._path, correction.splices, self._warn)
            # libsndfile gives its largest number for a length that it cannot find.
            if decoder.frames < 2**62:
                return self._sole_track(decoder)
        return None

    def _ffmpeg(self, correction: Correction, resumptions: tuple[int, ...] = ()) -> Decoder:
        # Imported late, because loading FFmpeg takes longer than analysing a short file.
        from earmark.io.audio.ffmpeg import MediaDecoder

        def open_track(number: int) -> MediaDecoder:
            options = self._video_clock, correction.splices, resumptions
            return MediaDecoder(self._path, self._warn, number, *options)

        first = open_track(self._track if isinstance(self._track, int) else 1)
        if first.tracks > 1 and self._track is None:
            self._warn(
                f"has {first.tracks} sound tracks. Read the first: choose with --track N or "
                "--track all."
            )
        if first.tracks == 1 or self._track != "all":
            return first
        tracks = [first, *map(open_track, range(2, first.tracks + 1))]
        names = [f"track {number + 1} of {self._path}" for number in range(first.tracks)]
        return SideBySide(tracks, names)

    def _sole_track(self, decoder: Decoder) -> Decoder:
        if isinstance(self._track, int) and self._track > 1:
            raise no_such_track(self._path, self._track, 1)
        return decoder


def _check_is_file(path: Path) -> None:
    if not path.exists():
        raise EarmarkError(f"{path} does not exist.")
    if not path.is_file():
        kind = "a folder" if path.is_dir() else "a pipe or a device"
        raise EarmarkError(f"{path} is {kind}, not an audio file.")
    if not path.stat().st_size:
        raise EarmarkError(f"{path} is empty.")
