"""One deck of a live input in the main process, driven by its recorder's messages."""

import math
import shutil
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from queue import SimpleQueue

from earmark.analysis.events import Flag
from earmark.io.audio.pcm import PcmFormat
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import Samples
from earmark.stream.capture.intake import Input
from earmark.stream.capture.messages import (
    AlarmMessage,
    Audio,
    Begin,
    Command,
    Gap,
    Message,
    Stop,
    TakeEnded,
)
from earmark.stream.capture.recorder import DeckSpec
from earmark.stream.capture.ring import Ring
from earmark.stream.source import Blocks, Source
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter

READ_SECONDS = 2
# Stalls are counted in watches, so that time for which this process did not run is not one.
WATCH_SECONDS = 0.25
STALL_SECONDS = 1.25
# Some drivers take this long to deliver their first block.
FIRST_BLOCK_SECONDS = 3.0
# One side of a long cassette.
DISK_WARNING_SECONDS = 3600


class LiveSource(Source):
    live = True

    def __init__(
        self,
        origin: Input,
        ring: Ring,
        deck: int,
        spec: DeckSpec,
        recorded: bool,
        send_command: Callable[[Command], None],
    ) -> None:
        self.pcm = spec.format_from(ring.pcm)
        super().__init__(_name(origin, spec, ring.pcm), self.pcm.rate, self.pcm.channels)
        self._kind = origin.kind
        self.recorded = recorded
        self.length = spec.duration
        self._ring, self._deck, self._spec, self._send_command = ring, deck, spec, send_command
        self._messages: deque[Audio | Gap | TakeEnded] = deque()
        self._joining = threading.Lock()
        self._arrivals: SimpleQueue[None] = SimpleQueue()  # one for each of `_messages`
        self._seconds_to_stall = FIRST_BLOCK_SECONDS
        self._folder: Path | None = None

    def describe(self) -> TakeInfo:
        sample_format = self.pcm.sample_format
        return TakeInfo(
            self.name, self._kind, self.rate, self.channels, sample_format, self.recorded
        )

    def begin(self, writer: TakeWriter) -> None:
        take = writer.take
        self._folder = take.folder
        description = "; ".join(f"{key}={value}" for key, value in take.info.notes.items())
        self._send_command(
            Begin(take.folder, writer.audio_path if self.recorded else None, description)
        )

    def stop(self) -> None:
        self._send_command(Stop())

    def receive(self, message: Message) -> None:
        """Take in a message at once, however far behind the analysis is."""
        if self.ended:
            return
        if isinstance(message, AlarmMessage):
            if message.text:
                self.alarms.sound(message.kind, message.text, self.elapsed)
            else:
                if message.kind == "device_lost":
                    self._seconds_to_stall = FIRST_BLOCK_SECONDS
                self.alarms.clear(message.kind)
        elif isinstance(message, TakeEnded):
            self.ended = message.last
            self.frames = self.frames if message.last else 0
            self._queue(message)
        elif isinstance(message, Audio | Gap):
            self.frames += message.frames
            self._seconds_to_stall = STALL_SECONDS
            self._queue(message)

    def watch(self, disk_bytes_per_second: int) -> None:
        """Check for a stalled input and a filling disk. The byte rate is that of all decks."""
        if self.ended:
            return
        self._seconds_to_stall -= WATCH_SECONDS
        held_up = not self.recorded and self._ring.room == 0
        if self._seconds_to_stall >= 0 or held_up or self.alarms.is_active("device_lost"):
            self.alarms.clear("stalled")
        else:
            self.alarms.sound("stalled", f"No audio is arriving from {self.name}.", self.elapsed)
        if self.recorded and self._folder:
            with suppress(OSError):
                self._watch_disk(shutil.disk_usage(self._folder).free / disk_bytes_per_second)

    def _watch_disk(self, seconds: float) -> None:
        self.disk_seconds = seconds
        if seconds < (self.length - self.elapsed if self.length else DISK_WARNING_SECONDS):
            text = f"The disk will be full within {math.ceil(seconds / 60)} min."
            self.alarms.sound("disk_low", text, self.elapsed)
        else:
            self.alarms.clear("disk_low")

    def blocks(self, writer: TakeWriter) -> Blocks:
        position = 0
        while not isinstance(message := self._next_message(), TakeEnded):
            if isinstance(message, Gap):
                yield from self._zeros(position, message)
            elif message.frames:
                yield from self._audio(position, message, writer.audio_path)
            position += message.frames
        if message.last:
            self._ring.release(self._deck)
        self.ending = message

    def _queue(self, message: Audio | Gap | TakeEnded) -> None:
        """Join audio to any that is waiting, so that a backlog takes no memory."""
        with self._joining:
            last = self._messages[-1] if self._messages else None
            if isinstance(message, Audio) and isinstance(last, Audio):
                self._messages[-1] = Audio(last.start, message.end)
            else:
                self._messages.append(message)
                self._arrivals.put(None)

    def _next_message(self) -> Audio | Gap | TakeEnded:
        self._arrivals.get()
        with self._joining:
            return self._messages.popleft()

    def _audio(self, position: int, audio: Audio, path: Path) -> Iterator[Samples | Flag]:
        start = audio.start
        while start < audio.end:
            end = min(audio.end, start + READ_SECONDS * self.rate)
            missed, data = self._ring.read(start, end, self._spec.channels)
            here = position + start - audio.start
            if missed and self.recorded:
                with AudioFile(path) as recording:
                    yield recording.read(here, end - start)
            elif missed:
                # Skip well clear of the writer, or every block from now on would be a near miss.
                end = min(audio.end, max(end, self._ring.oldest + self._ring.capacity // 2))
                yield from self._zeros(here, Gap(end - start, "the analysis fell behind"))
            else:
                yield self.pcm.decode(data)
            if not self.recorded:
                self._ring.release(self._deck, end)
            start = end

    def _zeros(self, position: int, gap: Gap) -> Iterator[Samples | Flag]:
        start, end = position / self.rate, (position + gap.frames) / self.rate
        yield Flag(start, end, "overrun", detail=gap.cause)
        for done in range(0, gap.frames, self.rate):
            yield self.pcm.decode(bytes(min(self.rate, gap.frames - done) * self.pcm.frame_bytes))


def _name(origin: Input, spec: DeckSpec, pcm: PcmFormat) -> str:
    first, last = spec.channels.start + 1, spec.channels.stop
    if len(spec.channels) == pcm.channels:
        return origin.name
    return f"{origin.name} {first}" if first == last else f"{origin.name} {first}-{last}"
