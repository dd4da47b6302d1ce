"""Moves one deck's channels from the ring to its takes, inside the capture process.

The recorder alone decides where takes begin and end, and the analysis follows its messages, so the
two cannot disagree by a sample.
"""

import sys
from collections import deque
from collections.abc import Callable
from contextlib import suppress

from earmark.io.audio.bwf_chunks import Bext
from earmark.stream.capture.cursor import Cursor
from earmark.stream.capture.deck_spec import DeckSpec
from earmark.stream.capture.end_of_tape import EndOfTapeDetector
from earmark.stream.capture.input_checks import BitDepthCheck, ZeroCheck
from earmark.stream.capture.intake import Intake
from earmark.stream.capture.master import Master, SizeLimitError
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
from earmark.stream.capture.sound_detector import SoundDetector
from earmark.stream.capture.standby import Standby

# The meters' own period: waking more often would show nothing sooner.
TICK_SECONDS = 0.05
IDLE_SECONDS = 0.25
COPY_SECONDS = 1
_NEVER = sys.maxsize


def tick_frames(rate: int) -> int:
    """Rounded down, as the meters' period is, so that the two stay in step."""
    return rate // round(1 / TICK_SECONDS)


class Recorder:
    """Is in a take or in standby, each of which ends with a `TakeEnded`.

    Only the main process can make a take's folder. Until it has, the recorder is paused and the
    ring holds the audio.
    """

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
        self._pcm = pcm = spec.format_from(intake.ring.pcm)
        self._commands: deque[Command] = deque()
        self._wakeup = intake.wakeup()
        self._cursor = Cursor(intake.gaps)
        self._zeros, self._depth = ZeroCheck(pcm, send), BitDepthCheck(pcm, send)
        self._started, self._paused = False, True
        self._request: TakeWanted | None = None
        self._master: Master | None = None
        self._standby: Standby | None = None
        self._end_of_tape: EndOfTapeDetector | None = None
        # Frames of the cursor: where this take or standby began, the tape ends and the deck stops.
        self._start, self._tape_end = 0, _NEVER
        self._limit = _NEVER if spec.duration is None else round(spec.duration * pcm.rate)

    def submit(self, command: Command) -> None:
        self._commands.append(command)
        self._wakeup.ring()

    def sync(self) -> None:
        if master := self._master:
            # A disk that has failed will fail the next write too, which is reported.
            with suppress(OSError):
                master.sync()

    def run(self) -> None:
        try:
            error = self._record()
        except OSError as failure:
            error = self._explain(failure)
        if self._master or self._standby or not self._started:
            self._intake.ring.release(self._deck)
        self._end_take(last=True, error=error)

    def _record(self) -> str | None:
        """Carry on until the deck stops, and return the error if one is why."""
        while True:
            if self._request:
                self._send(self._request)
                self._request = None
            self._wait()
            ended = self._intake.ended
            command = self._commands.popleft() if self._commands else None
            self._copy_until(self._limit)
            if isinstance(command, Stop) or self._cursor.frame >= self._limit:
                return command.error if isinstance(command, Stop) else None
            if isinstance(command, Begin):
                self._begin_take(command)
            elif isinstance(command, EnterStandby):
                self._enter_standby(armed=not self._started)
            elif ended and not self._paused:
                return self._intake.error

    def _wait(self) -> None:
        if not self._paused:
            tick, cursor = tick_frames(self._pcm.rate), self._cursor
            self._wakeup.due = due = cursor.position + tick - (cursor.frame - self._start) % tick
            if self._intake.released >= due or self._intake.ended:
                return
        if not self._commands:
            self._wakeup.wait(IDLE_SECONDS)

    def _copy_until(self, frame: int) -> None:
        """Pass on what has been released, as far as a frame of the cursor."""
        cursor, released = self._cursor, self._intake.released
        while not self._paused and (room := min(frame, self._limit) - cursor.frame) > 0:
            try:
                match cursor.ahead(released):
                    case Gap(frames, cause):
                        self._fill(Gap(min(frames, room), cause))
                    case Audio(start, end):
                        self._copy(start, min(end, start + room))
                    case _:
                        return
            except SizeLimitError:
                self._pause_for(TakeWanted("size_limit"))

    def _copy(self, start: int, end: int) -> None:
        ring, cursor = self._intake.ring, self._cursor
        end = min(end, max(start, ring.oldest) + COPY_SECONDS * self._pcm.rate)
        missed, data = ring.read(start, end, self._spec.channels)
        if missed:
            self._fill(Gap(missed, "the disk fell behind"))
        if not data:
            return
        data = self._listen_to(data)
        before = cursor.frame
        try:
            self._write(data)
        finally:
            self._send(Audio(start + missed, start + missed + cursor.frame - before))
        self._zeros.push(data)
        self._depth.push(data)
        # With nothing on disk to catch up from, it is the analysis that a pipe must wait for.
        if self._master:
            ring.release(self._deck, cursor.position)
        elif self._standby:
            ring.release(self._deck, cursor.position - self._standby.reach_frames)
        if cursor.frame >= self._tape_end:
            self._end_tape()

    def _listen_to(self, data: bytes) -> bytes:
        """Look for an onset or the end of the tape, and return the part before that end."""
        frame = self._cursor.frame
        if self._standby:
            self._standby.push(self._pcm.decode(data), frame)
            if self._standby.onset is not None:
                self._pause_for(TakeWanted("sound"))
        elif self._end_of_tape and self._tape_end == _NEVER:
            left = self._end_of_tape.push(self._pcm.decode(data))
            self._tape_end = _NEVER if left is None else frame + left
        return data[: max(0, self._tape_end - frame) * self._pcm.frame_bytes]

    def _fill(self, gap: Gap) -> None:
        before, step = self._cursor.frame, COPY_SECONDS * self._pcm.rate
        try:
            for done in range(0, max(1, gap.frames), step):
                self._write(bytes(min(step, gap.frames - done) * self._pcm.frame_bytes))
        finally:
            self._send(Gap(self._cursor.frame - before, gap.cause))

    def _write(self, data: bytes) -> None:
        """Store frames, if a master is being kept, and move the cursor past those stored."""
        if not (self._master and data):
            self._cursor.advance(len(data) // self._pcm.frame_bytes)
            return
        before = self._master.frames
        try:
            self._master.write(data)
        finally:
            self._cursor.advance(self._master.frames - before)

    def _pause_for(self, request: TakeWanted) -> None:
        self._paused, self._request = True, request

    def _end_tape(self) -> None:
        if self._spec.standby:
            self._enter_standby(armed=True)
        else:
            self._limit = self._cursor.frame

    def _enter_standby(self, armed: bool) -> None:
        """Stop is pressed while the sound goes on, so then a pause must come before a start."""
        if self._standby:
            self._standby.onset = None
        elif spec := self._spec.standby:
            if self._started:
                self._end_take(last=False, standby_follows=True)
            self._start, self._end_of_tape, self._tape_end = self._cursor.frame, None, _NEVER
            sound = SoundDetector(self._pcm.rate, self._spec.silence_dbfs, armed)
            self._standby = Standby(spec, self._pcm.rate, self._start, sound, self._send)
        self._started, self._paused, self._request = True, False, None

    def _begin_take(self, take: Begin) -> None:
        cursor, standby, cue = self._cursor, self._standby, self._cursor.frame
        if self._started:
            self._end_take(last=False)
        if standby:
            cues = [cue, cursor.frame_at(take.asked_at), standby.onset]
            cue = min(frame for frame in cues if frame is not None)
            cursor.rewind(standby.first_frame(cue, cursor.frame))
        self._started, self._paused, self._request = True, False, None
        self._start, self._standby = cursor.frame, None
        self._master = self._open_master(take)
        self._depth.restart()
        # A silence in the pre-roll must not end the take.
        self._copy_until(cue)
        if self._spec.stop_after_silence and not self._end_of_tape:
            seconds, level = self._spec.stop_after_silence, self._spec.silence_dbfs
            self._end_of_tape = EndOfTapeDetector(self._pcm.rate, seconds, level)
        self._send(Began())

    def _open_master(self, take: Begin) -> Master | None:
        def bext() -> Bext:
            return Bext(take.description, self._intake.time_of(self._start), self._source)

        return Master(take.audio, self._pcm, bext) if take.audio else None

    def _end_take(
        self, last: bool, error: str | None = None, standby_follows: bool = False
    ) -> None:
        try:
            if self._master:
                self._master.close()
        except OSError as failure:
            error = error or self._explain(failure)
        checksum = self._master.checksum if self._master else None
        self._master = None
        frames, started = self._cursor.frame - self._start, self._intake.time_of(self._start)
        warnings = [self._depth.warning, *(self._intake.warnings if last else ())]
        kept = tuple(filter(None, warnings))
        self._send(TakeEnded(frames, last, started, checksum, error, kept, standby_follows))

    def _explain(self, failure: OSError) -> str:
        audio = self._master.path if self._master else "the recording"
        text = (
            f"cannot write {audio}: {str(failure.strerror).lower()}. "
            "All that came before is safe. Make room, or use another disk."
        )
        self._send(AlarmMessage("recording", f"Recording has stopped: {text}"))
        return text
