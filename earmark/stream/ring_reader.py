"""Turns a recorder's messages into samples for the analysis, in the main process."""

import threading
from collections import deque
from collections.abc import Generator, Iterator
from pathlib import Path
from queue import SimpleQueue

from earmark.analysis.events import Flag
from earmark.io.audio.reader import AudioFile
from earmark.io.audio.samples import Samples
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.capture.messages import Audio, Gap, TakeEnded
from earmark.stream.capture.ring import Ring

READ_SECONDS = 2


class RingReader:
    """One thread puts messages, and another reads the samples that they describe."""

    def __init__(self, ring: Ring, deck: int, spec: DeckSpec) -> None:
        self._ring, self._deck, self._channels = ring, deck, spec.channels
        self._pcm = spec.format_from(ring.pcm)
        self._messages: deque[Audio | Gap | TakeEnded] = deque()
        self._lock = threading.Lock()
        self._arrivals: SimpleQueue[None] = SimpleQueue()  # one for each of `_messages`

    def put(self, message: Audio | Gap | TakeEnded) -> None:
        """Audio is joined to any that is waiting, so that a backlog takes no memory."""
        with self._lock:
            last = self._messages[-1] if self._messages else None
            if isinstance(message, Audio) and isinstance(last, Audio):
                self._messages[-1] = Audio(last.start, message.end)
            else:
                self._messages.append(message)
                self._arrivals.put(None)

    def take(self, recording: Path | None) -> Generator[Samples | Flag, None, TakeEnded]:
        """Every frame of a take. What has left the ring comes from its recording, if any."""
        frame = 0
        while not isinstance(message := self._next(), TakeEnded):
            if isinstance(message, Gap):
                yield from self._zeros(frame, message)
            else:
                yield from self._audio(frame, message, recording)
            frame += message.frames
        if message.last:
            self._ring.release(self._deck)
        return message

    def standby(self, frames: int) -> Generator[Samples | Flag, None, TakeEnded | None]:
        """A standby until it ends, or for about so many frames. Any backlog is passed over."""
        frame, rate = 0, self._pcm.rate
        while frame < frames:
            if isinstance(message := self._next(), TakeEnded):
                return message
            if isinstance(message, Gap):
                yield Flag(frame / rate, frame / rate, "overrun", detail=message.cause)
                continue
            start = max(message.start, message.end - READ_SECONDS * rate)
            if data := self._ring.read(start, message.end, self._channels)[1]:
                frame += len(data) // self._pcm.frame_bytes
                yield self._pcm.decode(data)
        return None

    def _next(self) -> Audio | Gap | TakeEnded:
        self._arrivals.get()
        with self._lock:
            return self._messages.popleft()

    def _audio(self, frame: int, audio: Audio, recording: Path | None) -> Iterator[Samples | Flag]:
        ring, start = self._ring, audio.start
        while start < audio.end:
            end = min(audio.end, start + READ_SECONDS * self._pcm.rate)
            missed, data = ring.read(start, end, self._channels)
            here = frame + start - audio.start
            if missed and recording:
                with AudioFile(recording) as file:
                    yield file.read(here, end - start)
            elif missed:
                # Skip well clear of the writer, or every block from now on would be a near miss.
                end = min(audio.end, max(end, ring.oldest + ring.capacity // 2))
                yield from self._zeros(here, Gap(end - start, "the analysis fell behind"))
            else:
                yield self._pcm.decode(data)
            if not recording:
                ring.release(self._deck, end)
            start = end

    def _zeros(self, frame: int, gap: Gap) -> Iterator[Samples | Flag]:
        pcm = self._pcm
        yield Flag(frame / pcm.rate, (frame + gap.frames) / pcm.rate, "overrun", detail=gap.cause)
        for done in range(0, gap.frames, pcm.rate):
            yield pcm.decode(bytes(min(pcm.rate, gap.frames - done) * pcm.frame_bytes))
