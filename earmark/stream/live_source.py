"""One deck of a live input in the main process, driven by its recorder's messages."""

import math
import shutil
import threading
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.capture.intake import Input
from earmark.stream.capture.messages import (
    AlarmMessage,
    Audio,
    Began,
    Begin,
    Command,
    EnterStandby,
    Gap,
    Message,
    Stop,
    TakeEnded,
    TakeWanted,
)
from earmark.stream.capture.ring import Ring
from earmark.stream.ring_reader import RingReader
from earmark.stream.source import Blocks, Source
from earmark.takes.info import TakeInfo
from earmark.takes.writer import TakeWriter

# How long Record waits for a slow disk before it returns all the same.
BEGIN_SECONDS = 10
# Stalls are counted in watches, so that time for which this process did not run is not one.
WATCH_SECONDS = 0.25
STALL_SECONDS = 1.25
# Some drivers take this long to deliver their first block.
FIRST_BLOCK_SECONDS = 3.0
# One side of a long cassette.
DISK_WARNING_SECONDS = 3600
DISK_CHECK_SECONDS = 2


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
        self.length = None if spec.standby else spec.duration
        self.in_standby, self.standby_read = spec.standby is not None, False
        self.folder: Path | None = None  # on the disk to watch
        self._ring, self._send_command = ring, send_command
        self._reader = RingReader(ring, deck, spec)
        self._progress = threading.Condition()
        self._takes_to_begin = 0
        self._seconds_to_disk_check = 0.0
        self._seconds_to_stall = FIRST_BLOCK_SECONDS

    @property
    def position(self) -> int:
        """How many frames the input has delivered, in all takes and standby."""
        return self._ring.written

    @property
    def beginning(self) -> bool:
        return self._takes_to_begin > 0

    def describe(self) -> TakeInfo:
        sample_format = self.pcm.sample_format
        return TakeInfo(
            self.name, self._kind, self.rate, self.channels, sample_format, self.recorded
        )

    def begin(self, writer: TakeWriter, asked_at: int = 0) -> None:
        """From standby, the take reaches back to the `position` at which it was asked for."""
        self.folder = writer.folder
        description = "; ".join(f"{key}={value}" for key, value in writer.take.info.notes.items())
        with self._progress:
            self._takes_to_begin += 1
        audio = writer.audio_path if self.recorded else None
        self._send_command(Begin(audio, description, asked_at))

    def wait_until_begun(self) -> None:
        with self._progress:
            self._progress.wait_for(lambda: self.ended or not self.beginning, BEGIN_SECONDS)

    def enter_standby(self) -> None:
        self._send_command(EnterStandby())

    def stop(self) -> None:
        self._send_command(Stop())

    def fail(self, error: str) -> None:
        self.alarms.sound("recording", f"Recording has stopped: {error}", self.elapsed)
        self._send_command(Stop(error))

    def receive(self, message: Message) -> None:
        """Take in a message at once, however far behind the analysis is."""
        if self.ended:
            return
        match message:
            case Audio() | Gap():
                self.frames += message.frames
                self._seconds_to_stall = STALL_SECONDS
                self._reader.put(message)
            case AlarmMessage(kind, text):
                self._follow_alarm(kind, text)
            case TakeWanted() if self.on_take_wanted:
                self.on_take_wanted(message)
            case Began():
                self.alarms.withdraw("not_recording")
                self.alarms.clear("recording")
                with self._progress:
                    self.in_standby = False
                    self._takes_to_begin -= 1
                    self._progress.notify_all()
            case TakeEnded():
                with self._progress:
                    self.in_standby |= message.standby_follows
                    self.ended = message.last
                    self._progress.notify_all()
                self.frames = self.frames if message.last else 0
                self._reader.put(message)

    def _follow_alarm(self, kind: str, text: str | None) -> None:
        if text:
            self.alarms.sound(kind, text, self.elapsed)
        elif kind == "not_recording":
            self.alarms.withdraw(kind)
        else:
            if kind == "device_lost":
                self._seconds_to_stall = FIRST_BLOCK_SECONDS
            self.alarms.clear(kind)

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
        self._seconds_to_disk_check -= WATCH_SECONDS
        if self.recorded and self.folder and self._seconds_to_disk_check <= 0:
            self._seconds_to_disk_check = DISK_CHECK_SECONDS
            with suppress(OSError):
                self._watch_disk(_free_bytes(self.folder) / disk_bytes_per_second)

    def _watch_disk(self, seconds: float) -> None:
        self.disk_seconds = seconds
        if seconds < (self.length - self.elapsed if self.length else DISK_WARNING_SECONDS):
            text = f"The disk will be full within {math.ceil(seconds / 60)} min."
            self.alarms.sound("disk_low", text, self.elapsed)
        else:
            self.alarms.clear("disk_low")

    def blocks(self, writer: TakeWriter) -> Blocks:
        self.ending = yield from self._reader.take(writer.audio_path if self.recorded else None)

    def standby_blocks(self, seconds: float) -> Blocks:
        """Up to so much of a standby. `standby_read` then says whether that was all of it."""
        ending = yield from self._reader.standby(round(seconds * self.rate))
        self.standby_read, self.ending = ending is not None, ending or self.ending


def _free_bytes(folder: Path) -> int:
    """Of the disk that holds a folder, or will once it is made."""
    while not folder.exists() and folder != folder.parent:
        folder = folder.parent
    return shutil.disk_usage(folder).free


def _name(origin: Input, spec: DeckSpec, pcm: PcmFormat) -> str:
    first, last = spec.channels.start + 1, spec.channels.stop
    if len(spec.channels) == pcm.channels:
        return origin.name
    return f"{origin.name} {first}" if first == last else f"{origin.name} {first}-{last}"
