"""The decoder of compressed audio and of sound tracks, through FFmpeg's libraries."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import av
import numpy as np
from av.container import InputContainer

from earmark.errors import EarmarkError
from earmark.io.audio import media_info, packets
from earmark.io.audio.decoders import Blocks, NoSoundTrackError, Warn, no_such_track, wrong_length
from earmark.io.audio.metadata import Metadata
from earmark.io.audio.mpeg import Hole, find_holes
from earmark.io.audio.pcm import check_limits
from earmark.io.audio.samples import ARRAY_TYPES, Samples, unpack
from earmark.io.audio.splice import Splice, SplicedFile
from earmark.wording import clock

# A lossy frame depends on those before it, so decoding starts this long before a seek's target.
RUN_UP_SECONDS = 0.5
# Padding makes a compressed file's stated length a little longer than its sound.
LENGTH_TOLERANCE_SECONDS = 0.5
# A smaller jump in the timestamps is rounding, unless it comes straight after damage.
MIN_GAP_SECONDS, MIN_GAP_AFTER_DAMAGE_SECONDS = 0.06, 0.005
# A larger jump is a new clock, not lost sound. Only a broadcast stream often changes its clock.
MAX_GAP_SECONDS, MAX_BROADCAST_GAP_SECONDS = 3600.0, 60.0
SILENCE_FRAMES = 2**16

_SAMPLE_FORMATS = {"u8": "u8", "s16": "s16", "s32": "s32", "flt": "f32", "dbl": "f64"}


class MediaDecoder:
    """One sound track, counted from 1, of anything that FFmpeg reads.

    With `video_clock`, a track that starts after the picture is led in with silence.
    `resumptions` are the offsets at which an Ogg file goes on after damage.
    """

    def __init__(
        self,
        path: Path,
        warn: Warn,
        track: int = 1,
        video_clock: bool = True,
        splices: Sequence[Splice] = (),
        resumptions: Sequence[int] = (),
    ) -> None:
        self._path, self._warn, self._index = path, warn, track - 1
        self._splices, self._resumptions = splices, resumptions
        self._holes: list[Hole] = []
        with self._open() as container:
            self.tracks = len(container.streams.audio)
            stream, first = self._first_frame(container)
            self.rate, self.channels = first.sample_rate, first.layout.nb_channels
            check_limits(str(path), self.rate, self.channels)
            self._format, self._layout = first.format.name, first.layout
            self.sample_format = _SAMPLE_FORMATS.get(first.format.packed.name, "")
            if not self.sample_format:
                raise EarmarkError(f"{path} has 64-bit integer samples. Convert it to 32 bits.")
            if self.sample_format == "s32" and media_info.has_24_bits(stream):
                self.sample_format = "s24"
            is_broadcast = container.format.name in ("mpeg", "mpegts", "flv")
            self._max_gap = MAX_BROADCAST_GAP_SECONDS if is_broadcast else MAX_GAP_SECONDS
            lead = media_info.lead_seconds(container, first) if video_clock else 0.0
            self._lead = lead if lead < self._max_gap else 0.0
            self._origin = (first.time or 0.0) - self._lead
            self._metadata = media_info.metadata_of(container, stream, self.rate)
            self._measure(container, stream)

    def blocks(self, start: int, frames: int) -> Blocks:
        with self._open() as container:
            lost = sum(hole.lost or 0.0 for hole in self._holes)
            target = start / self.rate - RUN_UP_SECONDS - lost
            if sought := target > self._lead:
                container.seek(int((self._origin + target) * av.time_base))
            end = start
            for position, samples in self._placed(container, sought):
                yield from self._silence(position - end)
                yield samples[max(0, start - position) :]
                end = max(start, position + len(samples))
        if not start:
            self.frames, seconds = end, end / self.rate
            if self._promised and abs(seconds - self._promised) > LENGTH_TOLERANCE_SECONDS:
                self._warn(wrong_length(seconds, self._promised))

    def metadata(self) -> Metadata:
        return self._metadata

    def _first_frame(self, container: InputContainer) -> tuple[av.AudioStream, av.AudioFrame]:
        if not self.tracks:
            raise NoSoundTrackError(f"{self._path} has no sound track.")
        if self._index >= self.tracks:
            raise no_such_track(self._path, self._index + 1, self.tracks)
        stream = container.streams.audio[self._index]
        # An unknown codec has no context, and decoding without one crashes older PyAV.
        first = (
            None
            if stream.codec_context is None
            else next(filter(None, self._decode(container)), None)
        )
        if first is None:
            where = f" in track {self._index + 1}. Choose another with --track" * (self.tracks > 1)
            raise EarmarkError(f"{self._path} holds no audio that can be decoded{where}.")
        return stream, first

    def _measure(self, container: InputContainer, stream: av.AudioStream) -> None:
        """Estimate the length, and find the damage that the timestamps will not show."""
        kind = container.format.name
        promised = 0.0 if self._splices else media_info.promised_seconds(container, stream)
        self._promised = promised and promised + self._lead
        seconds = self._promised or (container.duration or 0) / av.time_base
        if kind in ("mp3", "aac"):
            self._holes = find_holes(self._path, is_aac=kind == "aac")
            self._splices = [Splice(hole.start, hole.end) for hole in self._holes]
            if any(hole.lost is None for hole in self._holes):  # the header is the first file's
                self._promised = 0.0
        elif not seconds:
            seconds = max(0.0, media_info.last_timestamp(container, stream) - self._origin)
            if kind in media_info.STATE_THEIR_LENGTH:
                self._warn(wrong_length(seconds, None))
        self.frames = max(0, round(seconds * self.rate))

    def _decode(self, container: InputContainer) -> Iterator[av.AudioFrame | None]:
        demuxed = packets.demux(container, container.streams.audio[self._index])
        if self._holes:
            demuxed = packets.delayed_by_holes(demuxed, self._holes)
        if self._resumptions:
            demuxed = packets.backdated(demuxed, self._resumptions)
        return packets.decode(demuxed)

    def _placed(self, container: InputContainer, sought: bool) -> Iterator[tuple[int, Samples]]:
        """Samples and the frame at which they start, which leaves a gap where some are lost."""
        position = None if sought else round(self._lead * self.rate)
        min_gap, has_warned = MIN_GAP_SECONDS, False
        converters: dict[tuple[str, str, int], av.AudioResampler] = {}
        for frame in self._decode(container):
            if frame is None:
                if position is not None and not has_warned:
                    self._warn(f"is damaged at {clock(position / self.rate)}. Read on past it.")
                    has_warned = True
                min_gap = MIN_GAP_AFTER_DAMAGE_SECONDS
                continue
            stamped = round(((frame.time or 0.0) - self._origin) * self.rate)
            position = stamped if position is None else position
            if min_gap < (stamped - position) / self.rate < self._max_gap:
                if not has_warned:
                    self._warn(f"has a gap at {clock(position / self.rate)}. Read it as silence.")
                    has_warned = True
                position = stamped
            samples, min_gap = self._conformed(frame, converters), MIN_GAP_SECONDS
            yield position, samples
            position += len(samples)

    def _silence(self, frames: int) -> Iterator[Samples]:
        for done in range(0, frames, SILENCE_FRAMES):
            shape = min(SILENCE_FRAMES, frames - done), self.channels
            yield np.zeros(shape, ARRAY_TYPES[self.sample_format])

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
        # follow a playlist to other files or to the network. Given plain `options`, PyAV 15 crashes
        # on formats whose streams are found late, such as MPEG-TS.
        options = {"protocol_whitelist": "none"}
        with self._path.open("rb") as named:
            file = SplicedFile(named, self._splices)
            try:
                with av.open(
                    file, "r", container_options=options, metadata_errors="replace"
                ) as container:
                    yield container
            except av.FFmpegError as error:
                raise EarmarkError(f"{self._path} {media_info.why_unreadable(named)}") from error
