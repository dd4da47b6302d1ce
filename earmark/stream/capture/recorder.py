"""Moves one deck's channels from the ring to its takes, inside the capture process.

The recorder alone decides where takes begin and end, and the analysis follows its messages, so the
two cannot disagree by a sample.
"""

import sys
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass, replace

from earmark.io.audio.bwf_chunks import Bext
from earmark.io.audio.bwf_writer import BwfWriter
from earmark.io.audio.pcm import PcmFormat
from earmark.stream.capture.end_of_tape import EndOfTapeDetector
from earmark.stream.capture.intake import Intake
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
from earmark.takes.lock import recording

# The meters' own period: waking more often would show nothing sooner.
TICK_SECONDS = 0.05
IDLE_SECONDS = 0.25
COPY_SECONDS = 1
ZEROS_SECONDS = 1.2
_ZEROS = "Only exact zeros are arriving. Check the cable, and that the input is not muted."
if sys.platform == "darwin":
    _ZEROS += " Allow this terminal in System Settings, Privacy & Security, Microphone."


def tick_frames(rate: int) -> int:
    """Rounded down, as the meters' period is, so that the two stay in step."""
    return rate // round(1 / TICK_SECONDS)


@dataclass(frozen=True, slots=True)
class DeckSpec:
    """Which of an input's channels a deck takes, counted from 0, and when it stops by itself."""

    channels: range
    duration: float | None = None
    stop_after_silence: float | None = None

    def format_from(self, pcm: PcmFormat) -> PcmFormat:
        return replace(pcm, channels=len(self.channels))


class Recorder:
    def __init__(
        self,
        deck: int,
        spec: DeckSpec,
        source: str,
        intake: Intake,
        send: Callable[[Message], None],
    ) -> None:
        self._deck, self._spec, self._source = deck, spec, source
        self._intake, self._send = intake, send
        self._pcm = spec.format_from(intake.ring.pcm)
        self._commands: deque[Command] = deque()
        self._wakeup = intake.wakeup()
        self._take: Begin | None = None
        self._file: BwfWriter | None = None
        self._open = ExitStack()
        self._position = 0  # in the ring, which holds no gaps
        self._gaps_filled = 0
        self._frames = 0  # in all takes, gaps included
        self._take_start = 0
        self._zeros = 0
        rate = self._pcm.rate
        self._limit = sys.maxsize if spec.duration is None else round(spec.duration * rate)
        self._end_of_tape = (
            EndOfTapeDetector(rate, spec.stop_after_silence) if spec.stop_after_silence else None
        )

    def submit(self, command: Command) -> None:
        self._commands.append(command)
        self._wakeup.ring()

    def sync(self) -> None:
        if file := self._file:
            # A disk that has failed will fail the next write too, which is reported.
            with suppress(OSError):
                file.sync()

    def run(self) -> None:
        error = None
        try:
            error = self._record()
        except OSError as failure:
            error = self._explain(failure)
        if self._take is None or self._take.audio:
            self._intake.ring.release(self._deck)
        self._end_take(last=True, error=error)

    def _record(self) -> str | None:
        """Carry on until the deck stops, and return the input's error if that is why."""
        while True:
            self._wait()
            ended, command = (
                self._intake.ended,
                self._commands.popleft() if self._commands else None,
            )
            if self._take:
                self._copy_until(self._intake.released)
            if isinstance(command, Stop) or self._frames >= self._limit:
                return None
            if command:
                self._begin_take(command)
            elif ended and self._take:
                return self._intake.error

    def _wait(self) -> None:
        if self._take:
            tick = tick_frames(self._pcm.rate)
            self._wakeup.due = due = (
                self._position + tick - (self._frames - self._take_start) % tick
            )
            if self._intake.released >= due or self._intake.ended:
                return
        if not self._commands:
            self._wakeup.wait(IDLE_SECONDS)

    def _copy_until(self, end: int) -> None:
        gaps = self._intake.gaps
        while self._position < end and self._frames < self._limit:
            gap_at, gap = gaps[self._gaps_filled] if self._gaps_filled < len(gaps) else (end, None)
            if gap and gap_at <= self._position:
                self._gaps_filled += 1
                self._fill(gap)
            else:
                self._copy(min(end, gap_at))

    def _copy(self, end: int) -> None:
        ring = self._intake.ring
        end = min(end, max(self._position, ring.oldest) + COPY_SECONDS * self._pcm.rate)
        missed, data = ring.read(self._position, end, self._spec.channels)
        if missed:
            self._position += missed
            self._fill(Gap(missed, "the disk fell behind"))
        if (
            self._end_of_tape
            and (left := self._end_of_tape.push(self._pcm.decode(data))) is not None
        ):
            self._limit = min(self._limit, self._frames + left)
        data = data[: (self._limit - self._frames) * self._pcm.frame_bytes]
        before = self._frames
        try:
            self._write(data)
        finally:
            start, self._position = self._position, self._position + self._frames - before
            self._send(Audio(start, self._position))
        # With nothing on disk to catch up from, it is the analysis that a pipe must wait for.
        if self._take and self._take.audio:
            ring.release(self._deck, self._position)
        self._watch_zeros(data)

    def _fill(self, gap: Gap) -> None:
        before, end = self._frames, min(self._frames + gap.frames, self._limit)
        try:
            while frames := min(end - self._frames, COPY_SECONDS * self._pcm.rate):
                self._write(bytes(frames * self._pcm.frame_bytes))
        finally:
            self._send(Gap(self._frames - before, gap.cause))

    def _write(self, data: bytes) -> None:
        if not (self._take and self._take.audio and data):
            self._frames += len(data) // self._pcm.frame_bytes
            return
        if self._file is None:
            self._open.enter_context(recording(self._take.folder))
            started = self._intake.time_of(self._take_start)
            bext = Bext(self._take.description, started, self._source)
            self._file = BwfWriter(self._take.audio, self._pcm, bext)
            self._open.callback(self._file.close)
        try:
            self._file.write(data)
        finally:
            self._frames = self._take_start + self._file.frames

    def _watch_zeros(self, data: bytes) -> None:
        """The fault detectors flag this too, but they may still be compiling, or behind."""
        longest = ZEROS_SECONDS * self._pcm.rate
        was_silent = self._zeros >= longest
        zeros = (len(data) - len(data.rstrip(b"\0"))) // self._pcm.frame_bytes
        self._zeros = zeros + (self._zeros if zeros * self._pcm.frame_bytes == len(data) else 0)
        if was_silent != (self._zeros >= longest):
            self._send(AlarmMessage("no_signal", None if was_silent else _ZEROS))

    def _begin_take(self, take: Begin) -> None:
        if self._take:
            self._end_take(last=False)
        self._take, self._take_start = take, self._frames

    def _end_take(self, last: bool, error: str | None = None) -> None:
        try:
            self._open.close()
        except OSError as failure:
            error = error or self._explain(failure)
        checksum = self._file.checksum if self._file else None
        self._file = None
        started = self._intake.time_of(self._take_start)
        warnings = tuple(self._intake.warnings) if last else ()
        self._send(
            TakeEnded(self._frames - self._take_start, last, started, checksum, error, warnings)
        )

    def _explain(self, failure: OSError) -> str:
        audio = self._take.audio if self._take else "the recording"
        text = (
            f"cannot write {audio}: {str(failure.strerror).lower()}. "
            "All that came before is safe. Make room, or use another disk."
        )
        self._send(AlarmMessage("recording", f"Recording has stopped: {text}"))
        return text
