"""One deck of a live input, as the main process sees it: it follows its recorder's notices."""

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
        plan: DeckSpec,
        recorded: bool,
        order: Callable[[Command], None],
    ) -> None:
        self.pcm = plan.format_from(ring.pcm)
        super().__init__(_name(origin, plan, ring.pcm), self.pcm.rate, self.pcm.channels)
        self._kind = origin.kind
        self.recorded = recorded
        self.length = plan.duration
        self._ring, self._deck, self._plan, self._order = ring, deck, plan, order
        self._notices: deque[Audio | Gap | TakeEnded] = deque()
        self._joining = threading.Lock()
        self._arrivals: SimpleQueue[None] = SimpleQueue()  # one for each of `_notices`
        self._patience = FIRST_BLOCK_SECONDS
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
        self._order(Begin(take.folder, writer.audio_path if self.recorded else None, description))

    def stop(self) -> None:
        self._order(Stop())

    def receive(self, notice: Message) -> None:
        """Take in a notice at once, however far behind the analysis is."""
        if self.ended:
            return
        if isinstance(notice, AlarmMessage):
            if notice.text:
                self.alarms.sound(notice.kind, notice.text, self.elapsed)
            else:
                if notice.kind == "device_lost":
                    self._patience = FIRST_BLOCK_SECONDS
                self.alarms.clear(notice.kind)
        elif isinstance(notice, TakeEnded):
            self.ended = notice.last
            self.frames = self.frames if notice.last else 0
            self._queue(notice)
        elif isinstance(notice, Audio | Gap):
            self.frames += notice.frames
            self._patience = STALL_SECONDS
            self._queue(notice)

    def watch(self, disk_bytes_per_second: int) -> None:
        """Look for the troubles that send no notice. Other decks may be filling the same disk."""
        if self.ended:
            return
        self._patience -= WATCH_SECONDS
        held_up = not self.recorded and self._ring.room == 0
        if self._patience >= 0 or held_up or self.alarms.is_active("device_lost"):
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
        while not isinstance(notice := self._next_notice(), TakeEnded):
            if isinstance(notice, Gap):
                yield from self._zeros(position, notice)
            elif notice.frames:
                yield from self._audio(position, notice, writer.audio_path)
            position += notice.frames
        if notice.last:
            self._ring.release(self._deck)
        self.ending = notice

    def _queue(self, notice: Audio | Gap | TakeEnded) -> None:
        """Join audio to any that is waiting, so that a backlog takes no memory."""
        with self._joining:
            last = self._notices[-1] if self._notices else None
            if isinstance(notice, Audio) and isinstance(last, Audio):
                self._notices[-1] = Audio(last.start, notice.end)
            else:
                self._notices.append(notice)
                self._arrivals.put(None)

    def _next_notice(self) -> Audio | Gap | TakeEnded:
        self._arrivals.get()
        with self._joining:
            return self._notices.popleft()

    def _audio(self, position: int, audio: Audio, path: Path) -> Iterator[Samples | Flag]:
        start = audio.start
        while start < audio.end:
            end = min(audio.end, start + READ_SECONDS * self.rate)
            missed, data = self._ring.read(start, end, self._plan.channels)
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


def _name(origin: Input, plan: DeckSpec, pcm: PcmFormat) -> str:
    first, last = plan.channels.start + 1, plan.channels.stop
    if len(plan.channels) == pcm.channels:
        return origin.name
    return f"{origin.name} {first}" if first == last else f"{origin.name} {first}-{last}"
