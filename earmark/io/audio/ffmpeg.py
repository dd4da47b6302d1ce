"""The decoder of compressed audio and of sound tracks, through FFmpeg's libraries."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from earmark.errors import EarmarkError
from earmark.io.audio.decoders import Chunks, Warn, ends_early
from earmark.io.audio.samples import Samples, unpack
from earmark.wording import clock

# A lossy frame depends on those before it, so decoding starts this long before a seek's target.
RUN_UP_SECONDS = 0.5
# Padding makes a compressed file's stated length a little longer than its sound.
LENGTH_TOLERANCE_SECONDS = 0.5
# A smaller jump in the timestamps is rounding, and a larger one is a new clock, not lost sound.
GAP_SECONDS = (0.06, 60.0)
MAX_BAD_PACKETS_IN_A_ROW = 10_000

_SAMPLE_FORMATS = {"u8": "u8", "s16": "s16", "s32": "s32", "flt": "f32", "dbl": "f64"}
_LENGTH_IS_GUESSED = ("aac", "ac3", "amr", "eac3", "mpeg", "mpegts")


class _Nameless(io.FileIO):
    """A file for FFmpeg, which expects -1, not an exception, when a damaged header misleads it."""

    def seek(self, offset: int, whence: int = 0) -> int:
        try:
            return super().seek(offset, whence)
        except OSError:
            return -1


class MediaDecoder:
    """The first sound track of anything that FFmpeg reads."""

    def __init__(self, path: Path, warn: Warn) -> None:
        self._path, self._warn = path, warn
        with self._open() as container:
            tracks = container.streams.audio
            if not tracks:
                raise EarmarkError(f"{path} has no sound track.")
            if len(tracks) > 1:
                warn(f"has {len(tracks)} sound tracks. Read the first.")
            # An unknown codec has no context, and decoding without one crashes older PyAV.
            frames = () if tracks[0].codec_context is None else _decode(container)
            first = next(filter(None, frames), None)
            if first is None:
                raise EarmarkError(f"{path} holds no audio that can be decoded.")
            self.rate, self.channels = first.sample_rate, first.layout.nb_channels
            self._format, self._layout = first.format.name, first.layout
            self._origin = first.time or 0.0
            self.sample_format = _SAMPLE_FORMATS[first.format.packed.name]
            if self.sample_format == "s32" and _has_24_bits(tracks[0]):
                self.sample_format = "s24"
            self._promised = _promised_seconds(container)
            seconds = self._promised or (container.duration or 0) / av.time_base
            self.frames = max(0, round(seconds * self.rate))

    def chunks(self, start: int, frames: int) -> Chunks:
        with self._open() as container:
            target = start / self.rate - RUN_UP_SECONDS
            if target > 0:
                container.seek(int((self._origin + target) * av.time_base))
            end = 0
            for position, samples in self._placed(container, sought=target > 0):
                yield samples[max(0, start - position) :]
                end = position + len(samples)
        if not start and end / self.rate < self._promised - LENGTH_TOLERANCE_SECONDS:
            self._warn(ends_early(end / self.rate, self._promised))

    def _placed(self, container: InputContainer, sought: bool) -> Iterator[tuple[int, Samples]]:
        """Samples and where they start, with silence for what is lost so that times stay true."""
        position = None if sought else 0
        damaged = False
        converters: dict[tuple[str, str, int], av.AudioResampler] = {}
        for frame in _decode(container):
            if frame is None:
                if position is not None and not damaged:
                    self._warn(f"is damaged at {clock(position / self.rate)}. Read on past it.")
                    damaged = True
                continue
            stamped = round(((frame.time or 0.0) - self._origin) * self.rate)
            position = stamped if position is None else position
            samples = self._conformed(frame, converters)
            if GAP_SECONDS[0] < (stamped - position) / self.rate < GAP_SECONDS[1]:
                if not damaged:
                    self._warn(f"has a gap at {clock(position / self.rate)}. Read it as silence.")
                    damaged = True
                samples = np.pad(samples, ((stamped - position, 0), (0, 0)))
            yield position, samples
            position += len(samples)

    def _conformed(
        self, frame: av.AudioFrame, converters: dict[tuple[str, str, int], av.AudioResampler]
    ) -> Samples:
        """Files that were joined end to end can change their format on the way."""
        form = frame.format.name, frame.layout.name, frame.sample_rate
        if form == (self._format, self._layout.name, self.rate):
            return self._samples(frame)
        self._warn("changes its rate or channels part way. Converted it all to those at the start.")
        if form not in converters:
            converters[form] = av.AudioResampler(self._format, self._layout, self.rate)
        frame.pts = None
        nothing = unpack(b"", self.sample_format, self.channels)
        return np.concatenate([nothing, *map(self._samples, converters[form].resample(frame))])

    def _samples(self, frame: av.AudioFrame) -> Samples:
        stored = self.sample_format.replace("s24", "s32")
        width = 1 if frame.format.is_planar else self.channels
        size = frame.samples * frame.format.bytes * width
        planes = frame.planes[: self.channels // width]
        return np.hstack([unpack(bytes(plane)[:size], stored, width) for plane in planes])

    @contextmanager
    def _open(self) -> Iterator[InputContainer]:
        # Given a file with no name and no protocols, FFmpeg judges by content alone, and cannot
        # follow a playlist to other files or to the network.
        options = {"protocol_whitelist": "none"}
        with self._path.open("rb") as named, _Nameless(named.fileno(), closefd=False) as file:
            try:
                with av.open(file, "r", options=options, metadata_errors="replace") as container:
                    yield container
            except av.FFmpegError as error:
                raise EarmarkError(
                    f"{self._path} is not audio in a known format, or is too damaged to read. "
                    "Copy it again from its source, or convert it to WAV."
                ) from error


def _decode(container: InputContainer) -> Iterator[av.AudioFrame | None]:
    """The frames of the first sound track, with None for each packet that is damaged."""
    track = container.streams.audio[0]
    failures = 0
    while failures < MAX_BAD_PACKETS_IN_A_ROW:
        try:
            for packet in container.demux(track):
                yield from packet.decode()
                failures = 0
            return
        except EOFError:
            return
        except av.FFmpegError:
            failures += 1
            yield None


def _has_24_bits(track: av.AudioStream) -> bool:
    """FFmpeg widens 24 bits to 32, and PyAV does not pass on how many there were."""
    codec, setup = track.codec_context.name, track.codec_context.extradata or b""
    if codec == "flac" and len(setup) > 13:
        return (int.from_bytes(setup[12:14], "big") >> 4 & 31) + 1 <= 24
    if codec == "alac" and len(setup) > 17:
        return setup[17] <= 24
    return codec.startswith("pcm_s24")


def _promised_seconds(container: InputContainer) -> float:
    """The length that the file states, or 0 where FFmpeg only guesses it from the bit rate."""
    track, name = container.streams.audio[0], container.format.name
    # Only the header that states an MP3's length also gives it a delay.
    if name in _LENGTH_IS_GUESSED or (name == "mp3" and not track.start_time):
        return 0.0
    return float((track.duration or 0) * (track.time_base or 0))
