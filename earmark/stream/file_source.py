"""A file played as a stream, at any speed."""

import math
import threading
import time
from pathlib import Path

from earmark.errors import EarmarkError
from earmark.io.audio.reader import DEFAULT_READING, AudioFile, ReadOptions
from earmark.stream.capture.messages import TakeEnded
from earmark.stream.source import Blocks, Source
from earmark.takes.info import STOPPED_EARLY, TakeInfo
from earmark.takes.reanalysis import block_frames
from earmark.takes.source_info import describe, marker_flags
from earmark.takes.writer import TakeWriter

# A paced file is handed over this often, in longer blocks the faster it plays.
TICK_SECONDS = 0.05
# A replay that is held up for longer than this goes on from there, instead of racing.
CATCH_UP_SECONDS = 0.5


class FileSource(Source):
    speed: float

    def __init__(
        self, path: Path, speed: float = math.inf, options: ReadOptions = DEFAULT_READING
    ) -> None:
        self.audio = AudioFile(path, options)
        super().__init__(path.name, self.audio.rate, self.audio.channels)
        self.length = self.audio.duration or None
        self.speed = speed
        self._stopping = False
        self._controls = threading.Condition()
        self._due = -math.inf

    def describe(self) -> TakeInfo:
        return describe(self.audio)

    def begin(self, writer: TakeWriter) -> None:
        """A file is referred to where it lies, so there is nothing to prepare."""

    def blocks(self, writer: TakeWriter) -> Blocks:
        error = None
        try:
            yield from marker_flags(self.audio)
            for samples in self.audio.blocks(block_frames(self.audio)):
                while len(samples) and (frames := self._pace(len(samples))):
                    self.frames += frames
                    yield samples[:frames]
                    samples = samples[frames:]
                if len(samples):
                    break
        except EarmarkError as failure:
            error = str(failure)
        finally:
            self.ended = True
            self.audio.close()
        stopped = [f"{self.name} {STOPPED_EARLY}"] if self._stopping else []
        self.ending = TakeEnded(self.frames, error=error, warnings=(*self.audio.warnings, *stopped))

    def stop(self) -> None:
        with self._controls:
            self._stopping = True
            self._controls.notify_all()

    def pause(self, paused: bool) -> None:
        with self._controls:
            self.paused = paused
            self._controls.notify_all()

    def set_speed(self, speed: float) -> None:
        if not speed > 0:
            raise EarmarkError(f"a speed must be above 0, not {speed:g}.")
        self.speed = speed

    def _pace(self, available: int) -> int:
        """Wait until more frames are due, and say how many: none once stopped."""
        speed, now = self.speed, time.monotonic()
        frames = math.ceil(min(available, TICK_SECONDS * speed * self.rate))
        start = self._due if now - self._due < CATCH_UP_SECONDS else now
        self._due = start + frames / self.rate / speed
        with self._controls:
            self._controls.wait_for(lambda: self._stopping, self._due - now)
            self._controls.wait_for(lambda: self._stopping or not self.paused)
        return 0 if self._stopping else frames
